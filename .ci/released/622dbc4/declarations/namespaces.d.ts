import * as Root from "effect-mongo-repo";
import { Embedded } from "effect-mongo-repo/embedded";
import { Rest } from "effect-mongo-repo/rest";
import { Contract, Factory, TestDatabase } from "effect-mongo-repo/testing";
export declare const bson: {
    DecimalText: (notation: import("effect-mongo-repo/types/model/numberForms").Notation) => Root.Model.Marked<import("effect/Schema").BigDecimal, "stored">;
    Double: Root.Model.Marked<import("effect/Schema").Number, "stored", "no-default">;
    Int32: Root.Model.Marked<import("effect/Schema").Number, "stored", "no-default">;
    Int64: Root.Model.Marked<import("effect/Schema").Int, "stored", "no-default">;
    JsonText: <S extends import("effect/Schema").Top>(schema: S) => import("effect/Schema").decodeTo<import("effect/Schema").String, S>;
    ObjectId: Root.Model.Marked<import("effect/Schema").String, "generated", "no-default">;
    Scaled: (places: number) => Root.Model.Marked<import("effect/Schema").BigDecimal, "stored">;
    Uuid: (layout?: import("effect-mongo-repo/types/model/forms").UuidLayout) => Root.Model.Marked<import("effect/Schema").String, "generated">;
    computed: <S extends import("effect/Schema").Top>(compute: (parent: never) => NoInfer<S["Type"]>) => (schema: S) => Root.Model.Marked<S, "computed">;
    inline: <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "stored">;
    lenient: <S extends import("effect/Schema").Top & {
        readonly Type: ReadonlyArray<unknown>;
    }>(schema: S) => Root.Model.Marked<S, "stored">;
    omitted: <S extends import("effect/Schema").Top>(value: NoInfer<S["Type"]>, when?: (value: NoInfer<S["Type"]>) => boolean) => (schema: S) => Root.Model.Marked<S, "stored">;
    orElse: <S extends import("effect/Schema").Top>(value: NoInfer<S["Type"]>) => (schema: S) => Root.Model.Marked<S, "stored">;
    pairs: (layout: import("effect-mongo-repo/types/model/marks").PairLayout) => <S extends import("effect/Schema").Top & {
        readonly Type: Iterable<readonly [unknown, unknown]>;
    }>(schema: S) => Root.Model.Marked<S, "stored">;
    storedAs: (name: string) => <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "stored">;
    storedValue: (stored: string | number | boolean | ReadonlyArray<string>) => <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "stored">;
    toCodec: <S extends import("effect/Schema").Top>(schema: S) => import("effect/Schema").Codec<S["Type"], S extends {
        readonly fields: unknown;
    } | {
        readonly cases: unknown;
    } | {
        readonly members: ReadonlyArray<{
            readonly fields: unknown;
        }>;
    } ? Record<string, unknown> : unknown, S["DecodingServices"], S["EncodingServices"]>;
    transient: <S extends import("effect/Schema").Top>(value: NoInfer<S["Type"]>) => (schema: S) => Root.Model.Marked<S, "transient", "with-default">;
};
export declare const discovery: {
    discover: (options?: Root.Discovery.Options) => import("effect/Effect").Effect<Root.Discovery.Result, Root.Validation | Root.DatabaseError, Root.Mongo.Mongo>;
};
export declare const hooks: {
    layer: <M extends Root.Model.Model, H extends Root.Hooks.Hooks<NoInfer<M>, unknown>>(model: M, hooks: H & { readonly [K in Exclude<keyof H, keyof Root.Hooks.Hooks<M>>]: never; }) => import("effect/Layer").Layer<never, never, { [K in keyof H]: H[K] extends (...args: never) => import("effect/Effect").Effect<unknown, unknown, infer R> ? R : never; }[keyof H]>;
};
export declare const middleware: {
    Service: <Self, C extends {
        readonly error?: unknown;
        readonly requires?: unknown;
    } = {}>() => <const Key extends string>(key: Key) => Root.Middleware.ServiceClass<Self, Key, C extends {
        readonly error: infer A;
    } ? A : never, C extends {
        readonly requires: infer A;
    } ? A : never>;
    layer: <const All extends ReadonlyArray<Root.Middleware.Middleware<unknown>>>(...middleware: All) => import("effect/Layer").Layer<never, never, All[number] extends infer T ? T extends All[number] ? T extends Root.Middleware.Middleware<infer R> ? R : never : never : never>;
    layerFor: <const All extends ReadonlyArray<Root.Middleware.Middleware<unknown>>>(model: Root.Model.Model, ...middleware: All) => import("effect/Layer").Layer<never, never, All[number] extends infer T ? T extends All[number] ? T extends Root.Middleware.Middleware<infer R> ? R : never : never : never>;
    narrow: (operation: Root.Middleware.Operation, filter: object) => Root.Middleware.Operation;
    reject: (message: string) => import("effect/Effect").Effect<never, Root.DatabaseError>;
};
export declare const migration: {
    Duplicates: typeof Root.Migration.Duplicates;
    apply: (plan: Root.Migration.Plan, options?: Root.Migration.Reporting) => import("effect/Effect").Effect<void, Root.Migration.Duplicates | Root.DatabaseError, Root.Mongo.Mongo>;
    backfill: <M extends Root.Model.Model>(models: ReadonlyArray<M>, { batchSize, maxFailures, dryRun, onProgress }?: Root.Migration.BackfillOptions) => import("effect/Effect").Effect<ReadonlyArray<Root.Migration.Backfill>, Root.Validation | Root.DatabaseError, (Root.Mongo.Mongo | M["schema"]["DecodingServices"]) | M["schema"]["EncodingServices"]>;
    check: <M extends Root.Model.Model>(models: ReadonlyArray<M>, { maxFailures, onProgress }?: Root.Migration.CheckOptions) => import("effect/Effect").Effect<ReadonlyArray<Root.Migration.Check>, Root.Validation | Root.DatabaseError, Root.Mongo.Mongo | M["schema"]["DecodingServices"]>;
    drift: <M extends Root.Model.Model>(models: ReadonlyArray<M>, { sampleSize, onProgress }?: Root.Migration.DriftOptions) => import("effect/Effect").Effect<ReadonlyArray<Root.Migration.Drift>, Root.Validation | Root.DatabaseError, Root.Mongo.Mongo | M["schema"]["DecodingServices"]>;
    layerDrift: <M extends Root.Model.Model>(models: ReadonlyArray<M>, { onDrift, ...options }?: Root.Migration.DriftOptions & {
        readonly onDrift?: "ignore" | "warn" | "fail" | undefined;
    }) => import("effect/Layer").Layer<never, Root.Validation | Root.DatabaseError, Root.Mongo.Mongo | M["schema"]["DecodingServices"]>;
    plan: (models: ReadonlyArray<Root.Model.Model>, options?: Root.Migration.PlanOptions) => import("effect/Effect").Effect<Root.Migration.Plan, Root.DatabaseError, Root.Mongo.Mongo>;
};
export declare const model: {
    hidden: <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "hidden">;
    id: <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "id", import("effect-mongo-repo/types/model/types").Has<S, "generated"> extends true ? "with-default" : S["~type.constructor.default"]>;
    immutable: <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "immutable">;
    make: <S extends import("effect/Schema").Top>(schema: S, options: Root.Model.Options<NoInfer<S>>) => Root.Model.Model<S>;
    ref: <S extends import("effect/Schema").Top>(schema: S, target: Root.Model.Model | string) => Root.Model.Marked<S, "ref">;
    softDelete: {
        readonly deletedAt: Root.Model.Marked<import("effect/Schema").NullOr<import("effect/Schema").DateTimeUtc>, "deleted", "with-default">;
    };
    softDeleteFlag: Root.Model.Marked<import("effect/Schema").Boolean, "deleted", "with-default">;
    tenant: <S extends import("effect/Schema").Top>(schema: S) => Root.Model.Marked<S, "tenant">;
    timestamps: {
        readonly createdAt: Root.Model.Marked<import("effect/Schema").DateTimeUtc, "managed", "with-default">;
        readonly updatedAt: Root.Model.Marked<import("effect/Schema").DateTimeUtc, "managed", "with-default">;
    };
    validate: <M extends Root.Model.Model>(model: M, input: unknown) => import("effect/Effect").Effect<Root.Model.Value<M>, Root.Validation, M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]>;
    version: {
        readonly version: Root.Model.Marked<import("effect/Schema").Int, "managed", "with-default">;
    };
};
export declare const mongo: {
    Mongo: typeof Root.Mongo.Mongo;
    layer: (options: Root.Mongo.Options) => import("effect/Layer").Layer<Root.Mongo.Mongo, Root.DatabaseError>;
    layerConfig: (options?: Omit<Root.Mongo.Options, "uri">) => import("effect/Layer").Layer<Root.Mongo.Mongo, Root.DatabaseError | import("effect/Config").ConfigError>;
    layerFromDb: (db: import("mongodb").Db) => import("effect/Layer").Layer<Root.Mongo.Mongo>;
    withDatabase: (name: string) => <A, E, R>(effect: import("effect/Effect").Effect<A, E, R>) => import("effect/Effect").Effect<A, E | Root.DatabaseError, R>;
};
export declare const pipeline: {
    from: <M extends Root.Model.Model>(model: M) => Root.Pipeline.Pipeline<M>;
    stages: <M extends Root.Model.Model>(pipeline: Root.Pipeline.Runnable<M, unknown, unknown, unknown>) => import("effect/Effect").Effect<ReadonlyArray<Readonly<Record<string, unknown>>>, Root.Validation, M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]>;
};
export declare const policies: {
    auditTrail: <R>(record: (entry: Root.Policies.AuditEntry) => import("effect/Effect").Effect<unknown, import("effect-mongo-repo/types/Errors").RepositoryError, R>) => import("effect/Layer").Layer<never, never, R | Root.Transaction.Transaction>;
    logSlowOperations: (threshold: import("effect/Duration").Input) => import("effect/Layer").Layer<never>;
    refuseCollectionScans: import("effect/Layer").Layer<never, never, never>;
    transactionalWrites: import("effect/Layer").Layer<never, never, Root.Transaction.Transaction>;
};
export declare const populate: {
    many: {
        <M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never>(values: ReadonlyArray<A>) => import("effect/Effect").Effect<Root.Populate.Populated<A, P>[], Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>, import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
        <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never, M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(values: ReadonlyArray<A>, model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): import("effect/Effect").Effect<Root.Populate.Populated<A, P>[], Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>, import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
    };
    one: {
        <M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never>(value: A) => import("effect/Effect").Effect<Root.Populate.Populated<A, P>, Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>, import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
        <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never, M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(value: A, model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): import("effect/Effect").Effect<Root.Populate.Populated<A, P>, Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>, import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
    };
    ref: <T extends import("effect-mongo-repo/types/repository/relations/relationTypes").Target, const W extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>> = {}, const Chosen extends import("effect-mongo-repo/types/query/selectTypes").Select<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>> | undefined = undefined, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations = {}, const As extends string | undefined = undefined, const Dangling extends "null" | "skip" | "fail" = "null", const Required extends boolean = false>(target: T, options?: (import("effect-mongo-repo/types/query/filter/filterTypes").FilterOption<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>, W> & Pick<import("effect-mongo-repo/types/repository/reads/options").QueryOptions<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>>, "maxTimeMS" | "readPreference"> & {
        readonly select?: Chosen | undefined;
        readonly populate?: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>, P> | undefined;
    }) & {
        readonly as?: As;
        readonly dangling?: Dangling;
        readonly required?: Required;
    }) => Root.Populate.Ref<T, NoInfer<{
        select: Chosen;
        populate: P;
        as: As;
        dangling: Dangling;
        required: Required;
    }>>;
    reverse: <T extends import("effect-mongo-repo/types/repository/relations/relationTypes").Target, const By extends string, const W extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>> = {}, const Chosen extends import("effect-mongo-repo/types/query/selectTypes").Select<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>> | undefined = undefined, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations = {}>(target: T, by: import("effect-mongo-repo/types/repository/relations/relationTypes").IsRef<import("effect-mongo-repo/types/model/types").At<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>, By>> extends true ? By : NoInfer<`"${By}" is not a field marked with Model.ref`>, options?: (import("effect-mongo-repo/types/query/filter/filterTypes").FilterOption<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>, W> & Pick<import("effect-mongo-repo/types/repository/reads/options").QueryOptions<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>>, "maxTimeMS" | "readPreference"> & {
        readonly select?: Chosen | undefined;
        readonly populate?: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>, P> | undefined;
    }) & {
        readonly sort?: import("effect-mongo-repo/types/query/sort").Sort<import("effect-mongo-repo/types/repository/relations/relationTypes").SchemaOf<T>> | undefined;
        readonly limit?: number | undefined;
    }) => Root.Populate.Reverse<T, By, NoInfer<{
        select: Chosen;
        populate: P;
    }>>;
    stream: {
        <M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never, E, R>(values: import("effect/Stream").Stream<A, E, R>) => import("effect/Stream").Stream<Root.Populate.Populated<A, P>, E | (Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>), R | import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
        <A extends Root.Model.Value<M> extends infer A_1 ? A_1 extends unknown ? { readonly [K in keyof A_1]?: unknown; } : never : never, E, R, M extends Root.Model.Model, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations>(values: import("effect/Stream").Stream<A, E, R>, model: M, relations: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>): import("effect/Stream").Stream<Root.Populate.Populated<A, P>, E | (Root.DatabaseError | Root.Validation | import("effect-mongo-repo/types/repository/relations/relationTypes").ErrorOf<P>), R | import("effect-mongo-repo/types/repository/relations/relationTypes").ServicesOf<P>>;
    };
};
export declare const repository: {
    Service: <Self>() => <const Key extends string, M extends Root.Model.Model, D extends Root.Middleware.Declared = never, Extra extends object = {}>(key: Key, model: M, options?: {
        readonly middleware?: ReadonlyArray<D> | undefined;
        readonly extend?: ((repository: {
            readonly model: NoInfer<M>;
        } & import("effect-mongo-repo/types/repository/api").Reads<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"], NoInfer<M>["schema"]> & import("effect-mongo-repo/types/repository/api").Writes<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"], NoInfer<M>["schema"]> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"]> & import("effect-mongo-repo/types/repository/reads/watch").Watching<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"]> & ([import("effect-mongo-repo/types/model/types").FieldsOf<NoInfer<M>["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<NoInfer<M>["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "deleted"> extends true ? K : never; }[keyof T] : never : never : never] extends [never] ? unknown : import("effect-mongo-repo/types/repository/api").SoftDelete<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"]>) & ((import("effect-mongo-repo/types/model/types").Variants<NoInfer<M>["schema"]> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").Variants<NoInfer<M>["schema"]> ? T_1 extends unknown ? [import("effect-mongo-repo/types/model/types").Variants<NoInfer<M>["schema"]>] extends [T_1] ? true : false : never : never : never) extends true ? unknown : import("effect-mongo-repo/types/repository/api").Narrowing<NoInfer<M>, NoInfer<D>["~error"], NoInfer<D>["~requires"]>)) => Extra) | undefined;
    }) => Root.Repository.ServiceClass<Self, Key, M, ({
        readonly model: M;
    } & import("effect-mongo-repo/types/repository/api").Reads<M, D["~error"], D["~requires"], M["schema"]> & import("effect-mongo-repo/types/repository/api").Writes<M, D["~error"], D["~requires"], M["schema"]> & import("effect-mongo-repo/types/repository/reads/aggregate").Aggregating<M, D["~error"], D["~requires"]> & import("effect-mongo-repo/types/repository/reads/watch").Watching<M, D["~error"], D["~requires"]> & ([import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> extends infer T ? T extends import("effect-mongo-repo/types/model/types").FieldsOf<M["schema"]> ? T extends unknown ? { [K in keyof T]: import("effect-mongo-repo/types/model/types").Has<T[K], "deleted"> extends true ? K : never; }[keyof T] : never : never : never] extends [never] ? unknown : import("effect-mongo-repo/types/repository/api").SoftDelete<M, D["~error"], D["~requires"]>) & ((import("effect-mongo-repo/types/model/types").Variants<M["schema"]> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").Variants<M["schema"]> ? T_1 extends unknown ? [import("effect-mongo-repo/types/model/types").Variants<M["schema"]>] extends [T_1] ? true : false : never : never : never) extends true ? unknown : import("effect-mongo-repo/types/repository/api").Narrowing<M, D["~error"], D["~requires"]>)) & (Extra extends import("effect/Effect").Effect<infer Added, unknown, unknown> ? Added : Extra), import("effect/Effect").Error<Extra>, D["Identifier"] | Exclude<import("effect/Effect").Services<Extra>, import("effect/Scope").Scope> | M["schema"]["DecodingServices"] | M["schema"]["EncodingServices"]>;
    layerSettings: (settings: { readonly [Name in keyof Root.Repository.Settings]?: Root.Repository.Settings[Name] | undefined; }) => import("effect/Layer").Layer<never>;
};
export declare const spec: {
    and: <M extends Root.Model.Model, P, const Others extends ReadonlyArray<import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<NoInfer<M>>>>(first: import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<M, P>, ...others: Others) => Root.Spec.Spec<M, Others extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? /*elided*/ any : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never, keyof Next> & Next extends infer T_1 ? { [K in keyof T_1]: T_1[K]; } : never, keyof Next> & Next extends infer T ? { [K in keyof T]: T[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never, keyof Next> & Next extends infer T_1 ? { [K in keyof T_1]: T_1[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never : Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never : Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never : Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never : Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never : Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never : P>;
    make: <M extends Root.Model.Model, const W extends import("effect-mongo-repo/types/query/filter/filterTypes").FilterHint<M["schema"]> = {}, const P extends import("effect-mongo-repo/types/repository/relations/relationTypes").Relations = {}>(model: M, parts: import("effect-mongo-repo/types/query/filter/filterTypes").FilterOption<M["schema"], W> & {
        readonly sort?: import("effect-mongo-repo/types/query/sort").Sort<M["schema"]> | undefined;
        readonly limit?: number | undefined;
        readonly populate?: import("effect-mongo-repo/types/repository/relations/relationTypes").RelationsArgument<M["schema"], P>;
    }) => Root.Spec.Spec<M, NoInfer<P>>;
    not: <M extends Root.Model.Model, P>(spec: import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<M, P>) => Root.Spec.Spec<M, P>;
    or: <M extends Root.Model.Model, P, const Others extends ReadonlyArray<import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<NoInfer<M>>>>(first: import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<M, P>, ...others: Others) => Root.Spec.Spec<M, Others extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? Rest extends readonly [import("effect-mongo-repo/types/repository/relations/specTypes").AnySpec<unknown, infer Next>, ...infer Rest] ? any : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never, keyof Next> & Next extends infer T_1 ? { [K in keyof T_1]: T_1[K]; } : never, keyof Next> & Next extends infer T ? { [K in keyof T]: T[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never, keyof Next> & Next extends infer T_1 ? { [K in keyof T_1]: T_1[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never, keyof Next> & Next extends infer T_2 ? { [K in keyof T_2]: T_2[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never, keyof Next> & Next extends infer T_3 ? { [K in keyof T_3]: T_3[K]; } : never : Omit<Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never, keyof Next> & Next extends infer T_4 ? { [K in keyof T_4]: T_4[K]; } : never : Omit<Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never, keyof Next> & Next extends infer T_5 ? { [K in keyof T_5]: T_5[K]; } : never : Omit<Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never, keyof Next> & Next extends infer T_6 ? { [K in keyof T_6]: T_6[K]; } : never : Omit<Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never, keyof Next> & Next extends infer T_7 ? { [K in keyof T_7]: T_7[K]; } : never : Omit<Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never, keyof Next> & Next extends infer T_8 ? { [K in keyof T_8]: T_8[K]; } : never : Omit<P, keyof Next> & Next extends infer T_9 ? { [K in keyof T_9]: T_9[K]; } : never : P>;
};
export declare const tenancy: {
    byDatabase: <E, R>(current: import("effect/Effect").Effect<string, E, R>) => Root.Middleware.Middleware<R, E>;
    byField: <E, R>(current: import("effect/Effect").Effect<string | number | bigint, E, R>) => Root.Middleware.Middleware<R, E>;
};
export declare const transaction: {
    Transaction: typeof Root.Transaction.Transaction;
    afterCommit: <A, E, R>(effect: import("effect/Effect").Effect<A, E, R>) => import("effect/Effect").Effect<void, never, R>;
    isActive: import("effect/Effect").Effect<boolean, never, never>;
    layer: (options?: Root.Transaction.Options) => import("effect/Layer").Layer<Root.Transaction.Transaction, never, Root.Mongo.Mongo>;
    outside: <A, E, R>(effect: import("effect/Effect").Effect<A, E, R>) => import("effect/Effect").Effect<A, E, R>;
    run: <A, E, R>(body: import("effect/Effect").Effect<A, E, R>) => import("effect/Effect").Effect<A, E | Root.DatabaseError, R | Root.Transaction.Transaction>;
    unitOfWork: <E = import("effect-mongo-repo/types/Errors").RepositoryError>() => import("effect/Effect").Effect<Root.Transaction.UnitOfWork<E>, never, Root.Transaction.Transaction>;
};
export declare const update: {
    addToSet: <const A extends ReadonlyArray<unknown>>(...elements: A) => Root.Update.Change<"add", A[number]>;
    inc: <A extends number | bigint | import("effect/BigDecimal").BigDecimal>(amount: A) => Root.Update.Change<"arithmetic", A>;
    max: <A>(value: A) => Root.Update.Change<"bound", A>;
    min: <A>(value: A) => Root.Update.Change<"bound", A>;
    mul: <A extends number | bigint | import("effect/BigDecimal").BigDecimal>(factor: A) => Root.Update.Change<"arithmetic", A>;
    pull: <const A extends ReadonlyArray<unknown>>(...tests: A) => Root.Update.Change<"pull", A[number]>;
    push: <const A extends ReadonlyArray<unknown>>(...elements: A) => Root.Update.Change<"add", A[number]>;
    raw: (update: Readonly<Record<`$${string}`, Readonly<Record<string, unknown>>>>) => Root.Update.Change<"patch">;
    set: <const A>(value: A) => Root.Update.Change<"set", A>;
    unset: Root.Update.Change<"unset", unknown>;
};
export declare const where: {
    all: Root.Where.Condition<"filter", unknown>;
    and: <const Parts extends ReadonlyArray<unknown>>(...parts: Parts) => Root.Where.Group<Parts>;
    between: <A>(min: A, max: A) => Root.Where.Condition<"range", A>;
    contains: <const A>(part: A) => Root.Where.Condition<"contains", A>;
    containsAll: <const A>(elements: ReadonlyArray<A>) => Root.Where.Condition<"containsAll", A>;
    elemMatch: <const A>(test: A) => Root.Where.Condition<"elemMatch", A>;
    eq: <const A>(value: A) => Root.Where.Condition<"equality", A>;
    exists: (present?: boolean) => Root.Where.Condition<"exists">;
    gt: <A>(bound: A) => Root.Where.Condition<"range", A>;
    gte: <A>(bound: A) => Root.Where.Condition<"range", A>;
    in: <const A>(values: ReadonlyArray<A>) => Root.Where.Condition<"equality", A>;
    lt: <A>(bound: A) => Root.Where.Condition<"range", A>;
    lte: <A>(bound: A) => Root.Where.Condition<"range", A>;
    ne: <const A>(value: A) => Root.Where.Condition<"equality", A>;
    near: (center: Root.Where.Position, meters?: number) => Root.Where.Condition<"place">;
    not: <const A>(part: A) => Root.Where.Group<readonly [A]>;
    notIn: <const A>(values: ReadonlyArray<A>) => Root.Where.Condition<"equality", A>;
    or: <const Parts extends ReadonlyArray<unknown>>(...parts: Parts) => Root.Where.Group<Parts>;
    raw: (filter: Readonly<Record<string, unknown>>) => Root.Where.Condition<"filter">;
    regex: (pattern: RegExp) => Root.Where.Condition<"text">;
    size: (length: number) => Root.Where.Condition<"size">;
    startsWith: (prefix: string) => Root.Where.Condition<"text">;
    text: (words: string, options?: {
        readonly language?: string;
        readonly caseSensitive?: boolean;
        readonly diacriticSensitive?: boolean;
    }) => Root.Where.Condition<"filter">;
    within: (corners: ReadonlyArray<Root.Where.Position>) => Root.Where.Condition<"place">;
};
export declare const embedded: {
    layer: (options?: Embedded.Options & Omit<Root.Mongo.Options, "uri">) => import("effect/Layer").Layer<Root.Mongo.Mongo, Root.DatabaseError>;
    start: (options?: Embedded.Options) => import("effect/Effect").Effect<{
        readonly uri: string;
    }, Root.DatabaseError, import("effect/Scope").Scope>;
};
export declare const remote: {
    layer: <Self, Group extends import("effect/http-api/HttpApiGroup").Constraint, Service>(service: import("effect/Context").Key<Self, Service> & (Root.Repository.Crud<import("effect-mongo-repo/types/rest/types").ModelOf<import("effect/http-api/HttpApiGroup").Endpoints<Group>>> extends Service ? unknown : "The service must be the Repository.Crud of the group's model"), group: Group, options?: {
        readonly baseUrl?: string | URL | undefined;
    }) => import("effect/Layer").Layer<Self, never, import("effect/http/HttpClient").HttpClient | import("effect/http-api/HttpApiGroup").ClientServices<Group>>;
};
export declare const rest: {
    errors: (model: Root.Model.Model, ...others: ReadonlyArray<Root.Model.Model>) => ReadonlyArray<import("effect/Schema").Codec<import("effect-mongo-repo/types/Errors").RepositoryError, unknown>>;
    group: <const Name extends string, M extends Root.Model.Model, const Path extends `/${string}` = `/${Name}`, const Chosen extends Rest.Operation = "create" | "delete" | "get" | "list" | "patch" | "replace", const Filtered extends import("effect-mongo-repo/types/repository/crud").VisiblePath<M["schema"]> = never>(name: Name, model: M, options?: Rest.Options<NoInfer<M>["schema"], Path, Chosen, Filtered>) => import("effect/http-api/HttpApiGroup").HttpApiGroup<Name, Rest.Endpoints<M, NoInfer<Path>, NoInfer<Filtered> & string>[NoInfer<Chosen>]>;
    visible: <M extends Root.Model.Model>(model: M) => import("effect/Schema").Codec<import("effect-mongo-repo/types/repository/visibility").Visible<M["schema"]>, unknown, M["schema"]["DecodingServices"], M["schema"]["EncodingServices"]>;
};
export declare const contract: {
    cases: readonly Contract.Case[];
    model: Root.Model.Model<import("effect/Schema").Struct<{
        readonly createdAt: Root.Model.Marked<import("effect/Schema").DateTimeUtc, "managed", "with-default">;
        readonly updatedAt: Root.Model.Marked<import("effect/Schema").DateTimeUtc, "managed", "with-default">;
        readonly version: Root.Model.Marked<import("effect/Schema").Int, "managed", "with-default">;
        readonly id: Root.Model.Marked<Root.Model.Marked<import("effect/Schema").String, "generated", "no-default">, "id", "with-default">;
        readonly isbn: Root.Model.Marked<import("effect/Schema").String, "immutable", "no-default">;
        readonly title: Root.Model.Marked<import("effect/Schema").NonEmptyString, "stored", "no-default">;
        readonly pages: import("effect/Schema").Int;
        readonly tags: import("effect/Schema").withConstructorDefault<import("effect/Schema").$Array<import("effect/Schema").String>>;
        readonly note: import("effect/Schema").optionalKey<import("effect/Schema").String>;
        readonly shelf: import("effect/Schema").optionalKey<import("effect/Schema").Struct<{
            readonly room: import("effect/Schema").String;
            readonly row: import("effect/Schema").optionalKey<import("effect/Schema").Int>;
        }>>;
    }>>;
};
export declare const factory: {
    make: <M extends Root.Model.Model>(model: M, options?: Factory.Options<NoInfer<M>>) => Factory.Factory<M>;
};
export declare const testDatabase: {
    Server: typeof TestDatabase.Server;
    layer: (options?: Omit<Root.Mongo.Options, "uri" | "database">) => import("effect/Layer").Layer<Root.Mongo.Mongo | Root.Transaction.Transaction, Root.DatabaseError, TestDatabase.Server>;
    layerServer: (options?: Embedded.Options & {
        readonly uri?: string | undefined;
    }) => import("effect/Layer").Layer<TestDatabase.Server, Root.DatabaseError>;
};
export declare const errors: readonly [typeof Root.Conflict, typeof Root.DatabaseError, typeof Root.NotFound, typeof Root.Validation];
