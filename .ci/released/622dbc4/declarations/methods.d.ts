import { Effect } from "effect";
import { Directory, Pets, Posts, Users } from "./models.js";
export declare const { findById, findOne, find, stream, page, count, exists, distinct, explain }: {
    readonly model: import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>;
} & import("effect-mongo-repo/types/repository/api").Reads<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/api").Writes<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/api").SoftDelete<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & {
    named: (name: string) => Effect.Effect<import("./models.js").User, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
};
export declare const { create, createMany, update, updateOne, updateMany, upsert, save, saveMany, modify, bulk }: {
    readonly model: import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>;
} & import("effect-mongo-repo/types/repository/api").Reads<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/api").Writes<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/api").SoftDelete<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & {
    named: (name: string) => Effect.Effect<import("./models.js").User, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
};
export declare const { delete: remove, deleteOne, deleteMany, withCollection, restore, purge, withDeleted }: {
    readonly model: import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>;
} & import("effect-mongo-repo/types/repository/api").Reads<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/api").Writes<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/api").SoftDelete<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & {
    named: (name: string) => Effect.Effect<import("./models.js").User, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
};
export declare const { aggregate, aggregateStream, watch, model }: {
    readonly model: import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>;
} & import("effect-mongo-repo/types/repository/api").Reads<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/api").Writes<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never, typeof import("./models.js").User> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & import("effect-mongo-repo/types/repository/api").SoftDelete<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never> & {
    named: (name: string) => Effect.Effect<import("./models.js").User, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
};
export declare const { variant }: {
    readonly model: import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>;
} & import("effect-mongo-repo/types/repository/api").Reads<import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>, never, never, import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>> & import("effect-mongo-repo/types/repository/api").Writes<import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>, never, never, import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>, never, never> & import("effect-mongo-repo/types/repository/reads/watch").Watching<import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>, never, never> & import("effect-mongo-repo/types/repository/api").Narrowing<import("effect-mongo-repo/types/model/definition").Model<import("effect/Schema").Union<readonly [typeof import("./models.js").Cat, typeof import("./models.js").Dog]>>, never, never>;
export declare const crud: {
    create(input: {
        readonly name: string;
    }): Effect.Effect<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    findById: (id: string & import("effect/Brand").Brand<"UserId">) => Effect.Effect<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound, never>;
    findOne: (where: import("effect-mongo-repo/types/repository/crud").CrudFilter<typeof import("./models.js").User>, options?: {
        readonly sort?: {
            readonly deletedAt?: -1 | 1 | undefined;
            readonly id?: -1 | 1 | undefined;
            readonly name?: -1 | 1 | undefined;
        } | undefined;
    } | undefined) => Effect.Effect<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
    find: (where?: import("effect-mongo-repo/types/repository/crud").CrudFilter<typeof import("./models.js").User> | undefined, options?: ({
        readonly sort?: {
            readonly deletedAt?: -1 | 1 | undefined;
            readonly id?: -1 | 1 | undefined;
            readonly name?: -1 | 1 | undefined;
        } | undefined;
    } & {
        readonly skip?: number | undefined;
        readonly limit?: number | undefined;
    }) | undefined) => Effect.Effect<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    page: (where?: import("effect-mongo-repo/types/repository/crud").CrudFilter<typeof import("./models.js").User> | undefined, options?: ({
        readonly sort?: {
            readonly deletedAt?: -1 | 1 | undefined;
            readonly id?: -1 | 1 | undefined;
            readonly name?: -1 | 1 | undefined;
        } | undefined;
    } & {
        readonly limit?: number | undefined;
        readonly after?: string | undefined;
        readonly before?: string | undefined;
        readonly offset?: number | undefined;
        readonly total?: boolean | undefined;
    }) | undefined) => Effect.Effect<import("effect-mongo-repo/types/repository/Repository").Page<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    count: (where?: import("effect-mongo-repo/types/repository/crud").CrudFilter<typeof import("./models.js").User> | undefined) => Effect.Effect<number, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    exists: (where: import("effect-mongo-repo/types/repository/crud").CrudFilter<typeof import("./models.js").User>) => Effect.Effect<boolean, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    update: (id: string & import("effect/Brand").Brand<"UserId">, patch: {
        readonly name?: string | import("effect-mongo-repo/types/query/operators").Change<"set", string> | undefined;
    } & {
        readonly "~for"?: typeof import("./models.js").User | undefined;
    }, options?: {
        readonly version?: number | undefined;
    }) => Effect.Effect<{
        readonly deletedAt: import("effect/DateTime").Utc | null;
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    }, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
    delete: (id: string & import("effect/Brand").Brand<"UserId">) => Effect.Effect<void, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound, never>;
};
export declare const cats: Effect.Effect<import("effect-mongo-repo/types/repository/api").Repository<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").Cat>, never, never>, never, Pets>;
export declare const names: Effect.Effect<import("effect-mongo-repo/types/repository/Repository").Page<{
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, Users>;
export declare const changes: Effect.Effect<import("effect/Stream").Stream<{
    readonly _tag: "Created";
    readonly id: string;
    readonly value: import("./models.js").Post;
    readonly token: string;
} | {
    readonly _tag: "Updated";
    readonly id: string;
    readonly value: import("./models.js").Post;
    readonly paths: ReadonlyArray<string> | undefined;
    readonly token: string;
} | {
    readonly _tag: "Deleted";
    readonly id: string;
    readonly token: string;
}, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, Posts | import("effect/Scope").Scope | import("./models.js").Tenant>;
export declare const outcomes: Effect.Effect<import("effect-mongo-repo/types/repository/Repository").Outcome<import("./models.js").Post | undefined>[], import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, Posts | import("./models.js").Tenant>;
export declare const layers: readonly [import("effect/Layer").Layer<Users, import("effect-mongo-repo").DatabaseError, import("effect-mongo-repo/types/database/Mongo").Mongo>, import("effect/Layer").Layer<Posts, import("effect-mongo-repo").DatabaseError, import("./models.js").Guard | import("effect-mongo-repo/types/database/Mongo").Mongo>];
export declare const service: Effect.Effect<import("effect-mongo-repo/types/repository/crud").Crud<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, never, never>, never, Directory>;
