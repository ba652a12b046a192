// Speaks to the members of a replica set one by one.
import { Effect, Schedule } from "effect"
import { type Document, MongoClient } from "mongodb"

const connectTo = (host: string) =>
  Effect.acquireRelease(
    Effect.sync(() => new MongoClient(`mongodb://${host}/?directConnection=true`, { serverSelectionTimeoutMS: 5000 })),
    (client) => Effect.promise(() => client.close())
  )

export const ask = (member: MongoClient, command: Document) =>
  Effect.tryPromise(() => member.db("admin").command(command))
export const patiently = Effect.retry({ schedule: Schedule.spaced("100 millis"), times: 600 })

export const primaryOf = (members: ReadonlyArray<MongoClient>) =>
  Effect.firstSuccessOf(
    members.map((member) =>
      Effect.flatMap(ask(member, { hello: 1 }), (hello) =>
        hello.isWritablePrimary ? Effect.succeed(member) : Effect.fail("No primary")
      )
    )
  ).pipe(patiently)

export const membersOf = (uri: string) => Effect.forEach((uri.split("/")[2] as string).split(","), connectTo)

export const stepDown = (members: ReadonlyArray<MongoClient>) =>
  patiently(
    Effect.flatMap(primaryOf(members), (primary) => ask(primary, { replSetStepDown: 5, secondaryCatchUpPeriodSecs: 2 }))
  )
