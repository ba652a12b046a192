// Helpers over any model, whose types stay unevaluated in the declarations.
import type { Schema } from "effect"
import { Bson, Model, Pipeline, type Repository, Spec } from "effect-mongo-repo"
import { Factory } from "effect-mongo-repo/testing"

export const reads = <M extends Model.Model>(repository: Repository.Repository<M>) => ({
  all: repository.find(),
  first: repository.page(),
  get: repository.findById,
  findOne: repository.findOne,
  distinct: repository.distinct,
  changes: repository.watch()
})
export const writes = <M extends Model.Model>(repository: Repository.Repository<M>) => ({
  create: repository.create,
  update: repository.update,
  bulk: repository.bulk
})
export const key = <S extends Schema.Top>(schema: S) => Model.id(schema)
export const codec = <S extends Schema.Top>(schema: S) => Bson.toCodec(schema)
export const counted = <M extends Model.Model>(model: M) => Pipeline.from(model).count()
export const everything = <M extends Model.Model>(model: M) => Spec.make(model, {})
export const factory = <M extends Model.Model>(model: M) => Factory.make(model)
export const parts = <M extends Model.Model>(model: M) => ({ ...model })
