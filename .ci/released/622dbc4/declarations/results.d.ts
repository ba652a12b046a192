import { Effect } from "effect";
import { Tenant } from "./models.js";
import * as all from "./namespaces.js";
export declare const database: import("effect/Layer").Layer<import("effect-mongo-repo/types/database/Mongo").Mongo, import("effect/Config").ConfigError | import("effect-mongo-repo").DatabaseError, never>;
export declare const unit: Effect.Effect<import("effect-mongo-repo/types/database/Transaction").UnitOfWork<import("effect-mongo-repo/types/Errors").RepositoryError>, never, import("effect-mongo-repo/types/database/Transaction").Transaction>;
export declare const plan: Effect.Effect<import("effect-mongo-repo/types/migration/steps").Plan, import("effect-mongo-repo").DatabaseError, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const steps: Effect.Effect<{
    database: string;
    steps: ReadonlyArray<import("effect-mongo-repo/types/migration/steps").Step>;
    extras: ReadonlyArray<{
        readonly collection: string;
        readonly index: string;
    }>;
    obstacles: ReadonlyArray<{
        readonly collection: string;
        readonly message: string;
    }>;
}, import("effect-mongo-repo").DatabaseError, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const applied: Effect.Effect<void, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo/types/migration/steps").Duplicates, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const drift: Effect.Effect<readonly import("effect-mongo-repo/types/migration/reports").Drift[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const checked: Effect.Effect<readonly import("effect-mongo-repo/types/migration/reports").Check[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const filled: Effect.Effect<readonly import("effect-mongo-repo/types/migration/reports").Backfill[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const discovered: Effect.Effect<import("effect-mongo-repo/types/migration/Discovery").Result, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, import("effect-mongo-repo/types/database/Mongo").Mongo>;
export declare const hooks: import("effect/Layer").Layer<never, never, never>;
export declare const byTenant: import("effect-mongo-repo/types/repository/operation").Middleware<Tenant, never>;
export declare const audit: import("effect/Layer").Layer<never, never, import("effect-mongo-repo/types/database/Transaction").Transaction>;
export declare const pipeline: import("effect-mongo-repo/types/query/Pipeline").Pipeline<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").Post>, typeof import("./models.js").Post, never, never>;
export declare const condition: import("effect-mongo-repo/types/query/operators").Condition<"range", number>;
export declare const change: import("effect-mongo-repo/types/query/operators").Change<"arithmetic", 1>;
export declare const users: import("effect-mongo-repo/types/testing/Factory").Factory<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>>;
export declare const input: Effect.Effect<{
    readonly id?: (string & import("effect/Brand").Brand<"UserId">) | undefined;
    readonly name: string;
    readonly secret?: string | undefined;
}, import("effect-mongo-repo").Validation, never>;
export declare const cases: readonly import("effect-mongo-repo/types/testing/Contract").Case[];
export declare const testDatabase: import("effect/Layer").Layer<import("effect-mongo-repo/types/database/Mongo").Mongo | import("effect-mongo-repo/types/database/Transaction").Transaction, import("effect-mongo-repo").DatabaseError, import("effect-mongo-repo/types/testing/TestDatabase").Server>;
export declare const issues: (error: InstanceType<(typeof all.errors)[3]>) => readonly {
    readonly path: readonly (string | number)[];
    readonly message: string;
}[];
export declare const namespaces: {
    Mongo: typeof import("effect-mongo-repo/types/database/Mongo");
    Transaction: typeof import("effect-mongo-repo/types/database/Transaction");
    Conflict: typeof import("effect-mongo-repo").Conflict;
    DatabaseError: typeof import("effect-mongo-repo").DatabaseError;
    NotFound: typeof import("effect-mongo-repo").NotFound;
    Validation: typeof import("effect-mongo-repo").Validation;
    Discovery: typeof import("effect-mongo-repo/types/migration/Discovery");
    Migration: typeof import("effect-mongo-repo/types/migration/Migration");
    Bson: typeof import("effect-mongo-repo/types/model/Bson");
    Model: typeof import("effect-mongo-repo/types/model/Model");
    Pipeline: typeof import("effect-mongo-repo/types/query/Pipeline");
    Update: typeof import("effect-mongo-repo/types/query/Update");
    Where: typeof import("effect-mongo-repo/types/query/Where");
    Hooks: typeof import("effect-mongo-repo/types/repository/Hooks");
    Middleware: typeof import("effect-mongo-repo/types/repository/Middleware");
    Policies: typeof import("effect-mongo-repo/types/repository/Policies");
    Populate: typeof import("effect-mongo-repo/types/repository/Populate");
    Repository: typeof import("effect-mongo-repo/types/repository/Repository");
    Spec: typeof import("effect-mongo-repo/types/repository/Spec");
    Tenancy: typeof import("effect-mongo-repo/types/repository/Tenancy");
    Contract: typeof import("effect-mongo-repo/types/testing/Contract");
    Factory: typeof import("effect-mongo-repo/types/testing/Factory");
    TestDatabase: typeof import("effect-mongo-repo/types/testing/TestDatabase");
    Embedded: typeof import("effect-mongo-repo/types/embedded/Embedded");
    Remote: typeof import("effect-mongo-repo/types/rest/Remote");
    Rest: typeof import("effect-mongo-repo/types/rest/Rest");
};
