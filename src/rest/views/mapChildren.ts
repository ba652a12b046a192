import { SchemaAST } from "effect"
import { revise } from "../../model/codec/checks.ts"

type AST = SchemaAST.AST

/** A copy of a node with `f` applied to each schema directly inside it, but not to those that it is encoded as. */
export const mapChildren = (ast: AST, f: (child: AST) => AST): AST => {
  switch (ast._tag) {
    case "Objects":
      return revise(ast, {
        propertySignatures: ast.propertySignatures.map(
          ({ name, type }) => new SchemaAST.PropertySignature(name, f(type))
        ),
        indexSignatures: ast.indexSignatures.map(
          ({ parameter, type }) => new SchemaAST.IndexSignature(f(parameter), f(type))
        )
      })
    case "Arrays":
      return revise(ast, { elements: ast.elements.map(f), rest: ast.rest.map(f) })
    case "Union":
      return revise(ast, { types: ast.types.map(f) })
    case "Declaration":
      return revise(ast, { typeParameters: ast.typeParameters.map(f) })
    case "Suspend":
      return revise(ast, { thunk: () => f(ast.thunk()) })
    default:
      return ast
  }
}
