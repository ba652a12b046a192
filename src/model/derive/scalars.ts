import { BigDecimal, DateTime, type SchemaAST } from "effect"
import * as forms from "../bson/forms.ts"
import * as numbers from "../bson/numberForms.ts"
import { isBytes, isDate, isFloat32Array, isInt8Array } from "../builtins.ts"
import { builtInName, typeGuard } from "../codec/checks.ts"
import { ownMarks } from "../plan/annotations.ts"
import type { Scalar } from "../plan/nodes.ts"

type Kind = readonly [form: forms.Form, is: (value: unknown) => boolean]

const primitives: Readonly<Record<string, Kind>> = {
  string: [forms.string, (value) => typeof value === "string"],
  number: [numbers.number, (value) => typeof value === "number"],
  boolean: [forms.boolean, (value) => typeof value === "boolean"],
  bigint: [numbers.bigInt, (value) => typeof value === "bigint"]
}

const declarations: Readonly<Record<string, Kind>> = {
  Date: [forms.date, (value) => isDate(value) && !Number.isNaN(value.getTime())],
  DateTimeUtc: [forms.dateTime, (value) => DateTime.isDateTime(value) && DateTime.isUtc(value)],
  BigDecimal: [numbers.decimal, (value) => BigDecimal.isBigDecimal(value) && !numbers.isExtreme(value)],
  Uint8Array: [forms.binary, (value) => isBytes(value)]
}

const isPlainLiteral = (ast: SchemaAST.AST): ast is SchemaAST.Literal =>
  ast._tag === "Literal" && !ast.encoding && !ast.checks && ownMarks(ast).form === undefined

const literalsOf = (ast: SchemaAST.AST): ReadonlyArray<unknown> | undefined => {
  if (ast._tag === "Literal") return [ast.literal]
  if (ast._tag === "Enum") return ast.enums.map(([, value]) => value)
  return ast._tag === "Union" && ast.types.every(isPlainLiteral) ? ast.types.map(({ literal }) => literal) : undefined
}

const kindOf = (ast: SchemaAST.AST, literals: ReadonlyArray<unknown> | undefined): Kind | undefined => {
  if (literals) {
    const allowed = new Set(literals)
    const [form] = primitives[typeof literals[0]] ?? []
    return form && literals.every((literal) => typeof literal === typeof literals[0])
      ? [form, (value) => allowed.has(value)]
      : undefined
  }
  if (ast._tag === "Null") return [forms.constant(null, null), (value) => value === null]
  if (ast._tag === "TemplateLiteral") return [forms.string, typeGuard(ast)]
  const { form } = ownMarks(ast)
  if (form?.kind === "vector" && form.settings !== "packedBit")
    return [form, form.settings === "int8" ? isInt8Array : isFloat32Array]
  return ast._tag === "Declaration" ? declarations[builtInName(ast) ?? ""] : primitives[ast._tag.toLowerCase()]
}

/** The node for a schema that is one BSON value, if it is one. */
export const scalar = (ast: SchemaAST.AST): Scalar | undefined => {
  const literals = literalsOf(ast)
  const kind = kindOf(ast, literals)
  if (kind === undefined) return undefined
  const form = ownMarks(ast).form ?? kind[0]
  // A form from an older copy of this package returns refusals that this copy would mistake for values.
  if (form.kind === undefined)
    throw new Error("A field comes from an older copy of effect-mongo-repo. Install one version in all packages")
  return {
    kind: "scalar",
    ast,
    checks: ast.checks,
    form,
    is: kind[1],
    literals,
    uncollated: ownMarks(ast).uncollated === true
  }
}
