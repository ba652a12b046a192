import { Context, Effect, Schema } from "effect";
import { Middleware, Model, Repository } from "effect-mongo-repo";
export declare const UserId: Schema.brand<Model.Marked<Schema.String, "generated", "no-default">, "UserId">;
declare const User_base: Schema.Class<User, Schema.Struct<{
    readonly deletedAt: Model.Marked<Schema.NullOr<Schema.DateTimeUtc>, "deleted", "with-default">;
    readonly id: Model.Marked<Schema.brand<Model.Marked<Schema.String, "generated", "no-default">, "UserId">, "id", "with-default">;
    readonly name: Model.Marked<Schema.String, "stored", "no-default">;
    readonly secret: Schema.optionalKey<Model.Marked<Schema.String, "hidden", "no-default">>;
}>, {}>;
export declare class User extends User_base {
}
export declare const UserModel: Model.Model<typeof User>;
declare const Post_base: Schema.Class<Post, Schema.Struct<{
    readonly createdAt: Model.Marked<Schema.DateTimeUtc, "managed", "with-default">;
    readonly updatedAt: Model.Marked<Schema.DateTimeUtc, "managed", "with-default">;
    readonly version: Model.Marked<Schema.Int, "managed", "with-default">;
    readonly id: Model.Marked<Model.Marked<Schema.String, "generated", "no-default">, "id", "with-default">;
    readonly tenant: Model.Marked<Schema.String, "tenant", "no-default">;
    readonly author: Model.Marked<Schema.brand<Model.Marked<Schema.String, "generated", "no-default">, "UserId">, "ref", "no-default">;
    readonly score: Model.Marked<Schema.Number, "stored", "no-default">;
    readonly tags: Schema.$Array<Schema.String>;
}>, {}>;
export declare class Post extends Post_base {
}
export declare const PostModel: Model.Model<typeof Post>;
declare const Cat_base: Schema.Class<Cat, Schema.TaggedStruct<"Cat", {
    readonly id: Model.Marked<Schema.Int, "id", "no-default">;
    readonly lives: Schema.Int;
}>, {}>;
export declare class Cat extends Cat_base {
}
declare const Dog_base: Schema.Class<Dog, Schema.TaggedStruct<"Dog", {
    readonly id: Model.Marked<Schema.Int, "id", "no-default">;
}>, {}>;
export declare class Dog extends Dog_base {
}
export declare const PetModel: Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>;
declare const Tenant_base: Context.ServiceClass<Tenant, "Tenant", string>;
export declare class Tenant extends Tenant_base {
}
declare const Guard_base: Middleware.ServiceClass<Guard, "Guard", never, Tenant>;
export declare class Guard extends Guard_base {
}
declare const Users_base: Repository.ServiceClass<Users, "Users", Model.Model<typeof User>, {
    readonly model: Model.Model<typeof User>;
} & import("effect-mongo-repo/types/repository/api").Reads<Model.Model<typeof User>, never, never, typeof User> & import("effect-mongo-repo/types/repository/api").Writes<Model.Model<typeof User>, never, never, typeof User> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<Model.Model<typeof User>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<Model.Model<typeof User>, never, never> & import("effect-mongo-repo/types/repository/api").SoftDelete<Model.Model<typeof User>, never, never> & {
    named: (name: string) => Effect.Effect<User, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
}, never, never>;
export declare class Users extends Users_base {
}
declare const Posts_base: Repository.ServiceClass<Posts, "Posts", Model.Model<typeof Post>, {
    readonly model: Model.Model<typeof Post>;
} & import("effect-mongo-repo/types/repository/api").Reads<Model.Model<typeof Post>, never, Tenant, typeof Post> & import("effect-mongo-repo/types/repository/api").Writes<Model.Model<typeof Post>, never, Tenant, typeof Post> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<Model.Model<typeof Post>, never, Tenant> & import("effect-mongo-repo/types/repository/reads/watch").Watching<Model.Model<typeof Post>, never, Tenant>, never, Guard>;
export declare class Posts extends Posts_base {
}
declare const Pets_base: Repository.ServiceClass<Pets, "Pets", Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, {
    readonly model: Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>;
} & import("effect-mongo-repo/types/repository/api").Reads<Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, never, never, Schema.Union<readonly [typeof Cat, typeof Dog]>> & import("effect-mongo-repo/types/repository/api").Writes<Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, never, never, Schema.Union<readonly [typeof Cat, typeof Dog]>> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, never, never> & import("effect-mongo-repo/types/repository/api").Narrowing<Model.Model<Schema.Union<readonly [typeof Cat, typeof Dog]>>, never, never>, never, never>;
export declare class Pets extends Pets_base {
}
declare const Directory_base: Context.ServiceClass<Directory, "Directory", Repository.Crud<Model.Model<typeof User>, never, never>>;
export declare class Directory extends Directory_base {
}
export {};
