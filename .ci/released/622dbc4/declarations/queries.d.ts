import { Pipeline, Populate, Spec, Update, Where } from "effect-mongo-repo";
import { type Post, Posts, Users } from "./models.js";
export declare const filter: Where.Group<readonly [{
    readonly score: Where.Condition<"range", number>;
}, Where.Group<readonly [{
    readonly tags: Where.Condition<"contains", "a">;
}]>]>;
export declare const patch: {
    score: Update.Change<"arithmetic", 1>;
    tags: Update.Change<"add", "a">;
};
export declare const author: Populate.Ref<typeof Users, NoInfer<{
    select: readonly ["name"];
    populate: {};
    as: undefined;
    dangling: "null";
    required: true;
}>>;
export declare const written: Populate.Reverse<typeof Posts, "author", NoInfer<{
    select: undefined;
    populate: {};
}>>;
export declare const signed: Spec.Spec<import("effect-mongo-repo/types/model/definition").Model<typeof Post>, NoInfer<{
    author: Populate.Ref<typeof Users, NoInfer<{
        select: readonly ["name"];
        populate: {};
        as: undefined;
        dangling: "null";
        required: true;
    }>>;
}>>;
export declare const best: Spec.Spec<import("effect-mongo-repo/types/model/definition").Model<typeof Post>, {
    author: Populate.Ref<typeof Users, NoInfer<{
        select: readonly ["name"];
        populate: {};
        as: undefined;
        dangling: "null";
        required: true;
    }>>;
}>;
export declare const found: import("effect/Effect").Effect<import("effect-mongo-repo/types/repository/Repository").Page<{
    readonly createdAt: import("effect/DateTime").Utc;
    readonly updatedAt: import("effect/DateTime").Utc;
    readonly version: number;
    readonly id: string;
    readonly tenant: string;
    readonly score: number;
    readonly tags: readonly string[];
    readonly author: {
        readonly id: string & import("effect/Brand").Brand<"UserId">;
        readonly name: string;
    };
}>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound | import("effect-mongo-repo").Validation, Posts | import("./models.js").Tenant | Users>;
export declare const load: (post: Post) => import("effect/Effect").Effect<{
    readonly createdAt: import("effect/DateTime").Utc;
    readonly updatedAt: import("effect/DateTime").Utc;
    readonly version: number;
    readonly id: string;
    readonly tenant: string;
    readonly score: number;
    readonly tags: readonly string[];
    readonly author: import("./models.js").User | null;
}, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, Users>;
export declare const posts: Pipeline.Pipeline<import("effect-mongo-repo/types/model/definition").Model<typeof Post>, typeof Post, never, never>;
export declare const { match, sort, group, project, addFields, unwind, lookup, count, raw }: Pipeline.Pipeline<import("effect-mongo-repo/types/model/definition").Model<typeof Post>, typeof Post, never, never>;
export declare const byAuthor: Pipeline.Pipeline<import("effect-mongo-repo/types/model/definition").Model<typeof Post>, import("effect-mongo-repo/types/query/pipeline/rowTypes").Shape<{
    readonly key: import("effect-mongo-repo/types/model/marks").Marked<import("effect/Schema").brand<import("effect-mongo-repo/types/model/marks").Marked<import("effect/Schema").String, "generated", "no-default">, "UserId">, "ref", "no-default">;
    readonly total: import("effect-mongo-repo/types/model/types").Plain<number>;
    readonly tags: import("effect-mongo-repo/types/query/pipeline/rowTypes").ListOf<import("effect/Schema").String>;
    readonly users: import("effect-mongo-repo/types/query/pipeline/rowTypes").ListOf<typeof import("./models.js").User>;
}>, never, Users>;
export declare const report: import("effect/Effect").Effect<{
    readonly key: string & import("effect/Brand").Brand<"UserId">;
    readonly total: number;
    readonly tags: readonly string[];
    readonly users: readonly import("./models.js").User[];
}[], import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation, Posts | import("./models.js").Tenant | Users>;
export declare const accumulators: {
    field: <P extends import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(path: import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, P>) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, P>>;
    add: <L extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal), R extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal)>(left: [(import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? L : "This needs a number", right: [(import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? R : "This needs a number") => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<(([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) extends infer T_2 ? T_2 extends ([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) ? T_2 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_2>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | (([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) extends infer T_3 ? T_3 extends ([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) ? T_3 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_3>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ([((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [number] ? number : [((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [bigint] ? bigint : import("effect/BigDecimal").BigDecimal)>>;
    subtract: <L extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal), R extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal)>(left: [(import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? L : "This needs a number", right: [(import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? R : "This needs a number") => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<(([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) extends infer T_2 ? T_2 extends ([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) ? T_2 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_2>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | (([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) extends infer T_3 ? T_3 extends ([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) ? T_3 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_3>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ([((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [number] ? number : [((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [bigint] ? bigint : import("effect/BigDecimal").BigDecimal)>>;
    multiply: <L extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal), R extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal)>(left: [(import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? L : "This needs a number", right: [(import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? R : "This needs a number") => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<(([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) extends infer T_2 ? T_2 extends ([L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>) ? T_2 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_2>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | (([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) extends infer T_3 ? T_3 extends ([R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>) ? T_3 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_3>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ([((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [number] ? number : [((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [bigint] ? bigint : import("effect/BigDecimal").BigDecimal)>>;
    divide: <L extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal), R extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression | (number | bigint | import("effect/BigDecimal").BigDecimal)>(left: [(import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? L : "This needs a number", right: [(import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? R : "This needs a number") => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<([((import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> extends infer T ? T extends import("effect-mongo-repo/types/model/types").TypeOf<[L] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<L extends string ? string : L extends number ? number : L extends bigint ? bigint : L extends boolean ? boolean : L>> ? T extends import("effect/Option").Option<unknown> ? T extends import("effect/Option").Some<infer Inner> ? Inner : never : T : never : never) | (import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[R] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<R extends string ? string : R extends number ? number : R extends bigint ? bigint : R extends boolean ? boolean : R>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never)) & {}] extends [number] ? number : import("effect/BigDecimal").BigDecimal) | null>>;
    concat: <Parts extends ReadonlyArray<string | import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression>>(...parts: { [I in keyof Parts]: [(import("effect-mongo-repo/types/model/types").TypeOf<[Parts[I]] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<Parts[I] extends infer T ? T extends Parts[I] ? T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T : never : never>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<[Parts[I]] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<Parts[I] extends infer T ? T extends Parts[I] ? T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T : never : never>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [string] ? Parts[I] : "This needs text"; }) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<string | { [I in keyof Parts]: ([Parts[I]] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<Parts[I] extends infer T ? T extends Parts[I] ? T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T : never : never>) extends infer T_1 ? T_1 extends ([Parts[I]] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<Parts[I] extends infer T ? T extends Parts[I] ? T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T : never : never>) ? T_1 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_1>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never; }[number]>>;
    size: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) ? [(import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [Iterable<unknown> & object] ? X : "This needs an array" : X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<number>>;
    startOf: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(date: X extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) ? [(import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [Date | import("effect/DateTime").Utc] ? X : "This needs a date" : X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X, unit: "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute", zone?: string) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<((X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) extends infer T_2 ? T_2 extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) ? T_2 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_2>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ((import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_3 ? T_3 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_3 extends import("effect/Option").Option<unknown> ? T_3 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_3 : never : never) & {})>>;
    score: () => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<number>>;
    distance: () => import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect-mongo-repo/types/model/types").Plain<number>>;
    sum: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) ? [(import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? X : "This needs a number" : X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<[(import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_2 ? T_2 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_2 extends import("effect/Option").Option<unknown> ? T_2 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_2 : never : never) & {}] extends [number] ? number : [(import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_2 ? T_2 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_2 extends import("effect/Option").Option<unknown> ? T_2 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_2 : never : never) & {}] extends [bigint] ? bigint : import("effect/BigDecimal").BigDecimal>>;
    avg: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) ? [(import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends infer T ? T extends X ? T extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, T> : [T] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<T extends string ? string : T extends number ? number : T extends bigint ? bigint : T extends boolean ? boolean : T> : never : never> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {}] extends [number | bigint | import("effect/BigDecimal").BigDecimal] ? X : "This needs a number" : X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<((X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) extends infer T_2 ? T_2 extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) ? T_2 extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T_2>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ([(import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_3 ? T_3 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_3 extends import("effect/Option").Option<unknown> ? T_3 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_3 : never : never) & {}] extends [number] ? number : import("effect/BigDecimal").BigDecimal)>>;
    min: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<((X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) extends infer T ? T extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) ? T extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ((import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {})>>;
    max: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<((X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) extends infer T ? T extends (X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>) ? T extends {
        readonly "~type.optionality": "optional";
    } ? null : [Extract<import("effect-mongo-repo/types/model/types").TypeOf<T>, import("effect/Option").Option<unknown> | null | undefined>] extends [never] ? never : null : never : never) | ((import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> extends infer T_1 ? T_1 extends import("effect-mongo-repo/types/model/types").TypeOf<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>> ? T_1 extends import("effect/Option").Option<unknown> ? T_1 extends import("effect/Option").Some<infer Inner> ? Inner : never : T_1 : never : never) & {})>>;
    count: () => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<number>>;
    first: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/query/pipeline/rowTypes").NeverAbsent<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>>>;
    last: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/query/pipeline/rowTypes").NeverAbsent<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>>>;
    push: <X extends import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<unknown> | import("effect-mongo-repo/types/model/types").PathOf<typeof Post>>(of: X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Single<typeof Post, X> : X) => import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/query/pipeline/rowTypes").ListOf<import("effect-mongo-repo/types/query/pipeline/rowTypes").NeverAbsent<X extends string ? import("effect-mongo-repo/types/query/pipeline/rowTypes").Reached<typeof Post, X> : [X] extends [{
        readonly "~result": infer S;
    }] ? S : import("effect-mongo-repo/types/model/types").Plain<X extends string ? string : X extends number ? number : X extends bigint ? bigint : X extends boolean ? boolean : X>>>>;
};
export declare const total: import("effect-mongo-repo/types/query/pipeline/rowTypes").Accumulator<import("effect-mongo-repo/types/model/types").Plain<number>>;
export declare const tags: import("effect-mongo-repo/types/query/pipeline/rowTypes").Expression<import("effect/Schema").$Array<import("effect/Schema").String>>;
