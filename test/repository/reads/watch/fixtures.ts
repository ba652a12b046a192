import { Effect, Schema, Stream } from "effect"
import { Bson, Model } from "effect-mongo-repo"

export class Note extends Schema.Class<Note>("Note")({
  id: Model.id(Schema.Int),
  title: Schema.String.pipe(Bson.storedAs("heading")),
  tags: Schema.optionalKey(Schema.Array(Schema.String))
}) {}

export const NoteModel = Model.make(Note, { collection: "notes" })

export const take = <A, E>(changes: Stream.Stream<A, E>, count: number) =>
  Stream.runCollect(Stream.take(changes, count))

export const summary = <E>(changes: Stream.Stream<{ readonly _tag: string; readonly id: unknown }, E>, count: number) =>
  Effect.map(take(changes, count), (all) => all.map(({ _tag, id }) => `${_tag} ${id}`))
