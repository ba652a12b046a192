import type { Schema } from "effect";
import { Model, Pipeline, type Repository, Spec } from "effect-mongo-repo";
import { Factory } from "effect-mongo-repo/testing";
export declare const reads: <M extends Model.Model>(repository: Repository.Repository<M>) => {
    all: import("effect/Effect").Effect<import("effect-mongo-repo/types/model/types").TypeOf<M["schema"]>[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    first: import("effect/Effect").Effect<Repository.Page<import("effect-mongo-repo/types/model/types").TypeOf<M["schema"]>>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    get: (id: import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], (import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "id"> extends true ? K : never; }[keyof T] : never : never : never) & string, true>>) => import("effect/Effect").Effect<Model.Value<M>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound, never>;
    findOne: <const W extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<M["schema"]>, const Chosen extends import("effect-mongo-repo/types/query/selectTypes").Select<M["schema"]> | undefined = undefined>(where: import("effect-mongo-repo/types/repository/relations/specTypes").QueryArgument<M["schema"], W>, options?: import("effect-mongo-repo/types/repository/reads/options").FindOneOptions<M["schema"], Chosen> | undefined) => import("effect/Effect").Effect<import("effect-mongo-repo/types/repository/relations/specTypes").RowFor<W, import("effect-mongo-repo/types/query/selectTypes").Selected<M["schema"], Chosen>>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation | import("effect-mongo-repo/types/repository/relations/specTypes").ErrorFor<W>, import("effect-mongo-repo/types/repository/relations/specTypes").ServicesFor<W>>;
    distinct: {
        <const P extends import("effect-mongo-repo/types/model/types").PathOf<M["schema"]>>(path: P): import("effect/Effect").Effect<([import("effect-mongo-repo/types/model/types").ElementOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>] extends [never] ? Exclude<import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>, undefined> : unknown extends import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>> ? import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>> : import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").ElementOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>>)[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
        <const P extends import("effect-mongo-repo/types/model/types").PathOf<M["schema"]>, const W extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<M["schema"]> | undefined>(path: P, where: import("effect-mongo-repo/types/repository/relations/specTypes").QueryArgument<M["schema"], W>, options?: import("effect-mongo-repo/types/repository/reads/options").QueryOptions<M["schema"]> | undefined): import("effect/Effect").Effect<([import("effect-mongo-repo/types/model/types").ElementOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>] extends [never] ? Exclude<import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>, undefined> : unknown extends import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>> ? import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>> : import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").ElementOf<import("effect-mongo-repo/types/model/types").At<M["schema"], P, true>>>)[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    };
    changes: import("effect/Effect").Effect<import("effect/Stream").Stream<{
        readonly _tag: "Created";
        readonly id: import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], (import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "id"> extends true ? K : never; }[keyof T] : never : never : never) & string, true>>;
        readonly value: Model.Value<M>;
        readonly token: string;
    } | {
        readonly _tag: "Updated";
        readonly id: import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], (import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "id"> extends true ? K : never; }[keyof T] : never : never : never) & string, true>>;
        readonly value: Model.Value<M>;
        readonly paths: ReadonlyArray<string> | undefined;
        readonly token: string;
    } | {
        readonly _tag: "Deleted";
        readonly id: import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], (import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "id"> extends true ? K : never; }[keyof T] : never : never : never) & string, true>>;
        readonly token: string;
    }, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, import("effect/Scope").Scope>;
};
export declare const writes: <M extends Model.Model>(repository: Repository.Repository<M>) => {
    create: (input: import("effect-mongo-repo/types/model/types").Given<M["schema"], "input", "deleted" | "managed" | "tenant">) => import("effect/Effect").Effect<Model.Value<M>, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
    update: <const P extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<M["schema"]>>(id: import("effect-mongo-repo/types/model/types").TypeOf<import("effect-mongo-repo/types/model/types").At<M["schema"], (import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "id"> extends true ? K : never; }[keyof T] : never : never : never) & string, true>>, patch: import("effect-mongo-repo/types/query/patch/patchTypes").PatchArgument<M["schema"], P>, options?: {
        readonly version?: number | undefined;
    }) => import("effect/Effect").Effect<Model.Value<M>, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, never>;
    bulk: (writes: readonly Repository.BulkWrite<M>[], options?: {
        readonly ordered?: boolean | undefined;
    }) => import("effect/Effect").Effect<Repository.Outcome<Model.Value<M> | undefined>[], import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, never>;
};
export declare const key: <S extends Schema.Top>(schema: S) => Model.Marked<S, "id", import("effect-mongo-repo/types/model/types").Has<S, "generated"> extends true ? "with-default" : S["~type.constructor.default"]>;
export declare const codec: <S extends Schema.Top>(schema: S) => Schema.Codec<S["Type"], S extends {
    readonly fields: unknown;
} | {
    readonly cases: unknown;
} | {
    readonly members: ReadonlyArray<{
        readonly fields: unknown;
    }>;
} ? Record<string, unknown> : unknown, S["DecodingServices"], S["EncodingServices"]>;
export declare const counted: <M extends Model.Model>(model: M) => Pipeline.Pipeline<M, import("effect-mongo-repo/types/query/pipeline/rowTypes").Shape<{
    readonly count: import("effect-mongo-repo/types/model/types").Plain<number>;
}>, never, never>;
export declare const everything: <M extends Model.Model>(model: M) => Spec.Spec<M, {}>;
export declare const factory: <M extends Model.Model>(model: M) => Factory.Factory<M>;
export declare const parts: <M extends Model.Model>(model: M) => M;
