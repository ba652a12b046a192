import { type BigDecimal, Context, Effect, type Layer, Schema, SchemaGetter } from "effect"
import { Bson, type DatabaseError, Model, type Mongo, Repository } from "effect-mongo-repo"

const is = <A>(value: A): A => value

// A default takes its type from the schema that it is piped into.
const Role = Schema.Literals(["user", "admin"])
const Profile = Schema.Struct({
  id: Model.id(Bson.Uuid()),
  name: Schema.String,
  role: Role.pipe(Bson.orElse("user"), Bson.storedAs("r")),
  tags: Schema.Array(Schema.String).pipe(Bson.omitted([], (tags) => tags.length === 0)),
  note: Schema.NullOr(Schema.String).pipe(Bson.omitted(null)),
  dirty: Schema.Boolean.pipe(Bson.transient(false)),
  key: Schema.String.pipe(Bson.computed((profile: { name: string }) => profile.name.toLowerCase())),
  price: Bson.Scaled(4)
})
declare const profile: typeof Profile.Type
is<"user" | "admin">(profile.role)
is<ReadonlyArray<string>>(profile.tags)
is<BigDecimal.BigDecimal>(profile.price)

// @ts-expect-error not one of the literals
Role.pipe(Bson.orElse("owner"))
// @ts-expect-error not a number
Schema.Int.pipe(Bson.omitted("0"))
// @ts-expect-error not a boolean
Schema.Boolean.pipe(Bson.transient(0))
// @ts-expect-error the function gives a number
Schema.String.pipe(Bson.computed((parent: { name: string }) => parent.name.length))
// @ts-expect-error not an array
Bson.lenient(Schema.String)
// @ts-expect-error neither a map nor pairs
Schema.Array(Schema.Int).pipe(Bson.pairs("arrays"))

// An input leaves out what is generated, transient or computed.
const Profiles = Model.make(Profile, { collection: "profiles" })
declare const profiles: Repository.Repository<typeof Profiles>
const input = { name: "", role: "user", tags: [], note: null, price: profile.price } as const
profiles.create(input)
// @ts-expect-error a computed field is not an input
profiles.create({ ...input, key: "" })

// The codec of a struct encodes to a document that the driver takes.
is<Record<string, unknown>>(Schema.encodeSync(Bson.toCodec(Profile))(profile))
is<typeof Profile.Type>(Schema.decodeUnknownSync(Bson.toCodec(Profile))({}))

// A narrowed repository has the types of its variant.
const id = Model.id(Schema.Int)
class Cat extends Schema.TaggedClass<Cat>()("Cat", { id, lives: Schema.Int }) {}
class Dog extends Schema.TaggedClass<Dog>()("Dog", { id, breed: Schema.String }) {}
const Pets = Model.make(Schema.Union([Cat, Dog]), { collection: "pets" })
declare const pets: Repository.Repository<typeof Pets>
is<Effect.Effect<Cat | Dog, unknown>>(pets.findById(1))
is<Effect.Effect<Cat, unknown>>(pets.variant("Cat").create({ id: 1, lives: 9 }))
// @ts-expect-error a cat has no breed
pets.variant("Cat").find({ breed: "pug" })
// @ts-expect-error no such variant
pets.variant("Fish")

// A service that a transformation uses is required by the layer.
class Cipher extends Context.Service<Cipher, { readonly seal: (text: string) => string }>()("Cipher") {}
const Sealed = Schema.String.pipe(
  Schema.decode({
    decode: SchemaGetter.passthrough(),
    encode: SchemaGetter.transformEffect((text: string) => Cipher.use(({ seal }) => Effect.succeed(seal(text))))
  })
)
const Vault = Model.make(Schema.Struct({ id, secret: Sealed.pipe(Bson.storedAs("s")) }), { collection: "vault" })
class Vaults extends Repository.Service<Vaults>()("Vaults", Vault) {}
is<Layer.Layer<Vaults, DatabaseError, Mongo.Mongo | Cipher>>(Vaults.layer)
// @ts-expect-error the layer needs the cipher
is<Layer.Layer<Vaults, DatabaseError, Mongo.Mongo>>(Vaults.layer)
