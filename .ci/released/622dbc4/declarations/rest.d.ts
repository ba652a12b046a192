import { HttpApi, HttpApiClient } from "effect/http-api";
import { Rest } from "effect-mongo-repo/rest";
import { Directory, Users } from "./models.js";
export declare const UsersApi: import("effect/http-api/HttpApiGroup").HttpApiGroup<"users", import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"patch", "PATCH", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly name?: string | undefined;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"replace", "PUT", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, Omit<{
    readonly name: string;
}, "id">>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"create", "POST", "/users", never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly name: string;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"delete", "DELETE", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, import("effect/http-api/HttpApiSchema").NoContent, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"get", "GET", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"list", "GET", "/users", never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly sort?: string | undefined;
    readonly limit?: number | undefined;
    readonly after?: string | undefined;
    readonly before?: string | undefined;
    readonly offset?: number | undefined;
    readonly total?: boolean | undefined;
    readonly name?: string | undefined;
    readonly "name[contains]"?: string | undefined;
    readonly "name[exists]"?: boolean | undefined;
    readonly "name[gt]"?: string | undefined;
    readonly "name[gte]"?: string | undefined;
    readonly "name[in]"?: readonly string[] | undefined;
    readonly "name[lt]"?: string | undefined;
    readonly "name[lte]"?: string | undefined;
    readonly "name[ne]"?: string | undefined;
    readonly "name[notIn]"?: readonly string[] | undefined;
    readonly "name[null]"?: boolean | undefined;
    readonly "name[startsWith]"?: string | undefined;
}>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/repository/Repository").Page<{
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never>, false>;
declare const Api_base: HttpApi.HttpApi<"api", import("effect/http-api/HttpApiGroup").HttpApiGroup<"users", import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"patch", "PATCH", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly name?: string | undefined;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"replace", "PUT", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, Omit<{
    readonly name: string;
}, "id">>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"create", "POST", "/users", never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly name: string;
}>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"delete", "DELETE", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly "if-match"?: string;
}>, import("effect/http-api/HttpApiSchema").NoContent, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"get", "GET", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly id: string & import("effect/Brand").Brand<"UserId">;
}>, never, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound>, never, never> | import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"list", "GET", "/users", never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
    readonly sort?: string | undefined;
    readonly limit?: number | undefined;
    readonly after?: string | undefined;
    readonly before?: string | undefined;
    readonly offset?: number | undefined;
    readonly total?: boolean | undefined;
    readonly name?: string | undefined;
    readonly "name[contains]"?: string | undefined;
    readonly "name[exists]"?: boolean | undefined;
    readonly "name[gt]"?: string | undefined;
    readonly "name[gte]"?: string | undefined;
    readonly "name[in]"?: readonly string[] | undefined;
    readonly "name[lt]"?: string | undefined;
    readonly "name[lte]"?: string | undefined;
    readonly "name[ne]"?: string | undefined;
    readonly "name[notIn]"?: readonly string[] | undefined;
    readonly "name[null]"?: boolean | undefined;
    readonly "name[startsWith]"?: string | undefined;
}>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/repository/Repository").Page<{
    readonly deletedAt: import("effect/DateTime").Utc | null;
    readonly id: string & import("effect/Brand").Brand<"UserId">;
    readonly name: string;
}>>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never>, false>>;
export declare class Api extends Api_base {
}
export declare const server: import("effect/Layer").Layer<import("effect/http-api/HttpApiGroup").Service<"api", "users">, never, Users>;
export declare const remote: import("effect/Layer").Layer<Directory, never, import("effect/http/HttpClient").HttpClient>;
export declare const client: import("effect/Effect").Effect<{
    readonly users: {
        readonly create: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"create", "POST", "/users", never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly name: string;
        }>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly deletedAt: import("effect/DateTime").Utc | null;
            readonly id: string & import("effect/Brand").Brand<"UserId">;
            readonly name: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").Conflict | import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never>, never, never>;
        readonly delete: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"delete", "DELETE", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly id: string & import("effect/Brand").Brand<"UserId">;
        }>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly "if-match"?: string;
        }>, import("effect/http-api/HttpApiSchema").NoContent, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never>, never, never>;
        readonly get: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"get", "GET", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly id: string & import("effect/Brand").Brand<"UserId">;
        }>, never, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly deletedAt: import("effect/DateTime").Utc | null;
            readonly id: string & import("effect/Brand").Brand<"UserId">;
            readonly name: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").NotFound>, never, never>, never, never>;
        readonly list: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"list", "GET", "/users", never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly sort?: string | undefined;
            readonly limit?: number | undefined;
            readonly after?: string | undefined;
            readonly before?: string | undefined;
            readonly offset?: number | undefined;
            readonly total?: boolean | undefined;
            readonly name?: string | undefined;
            readonly "name[contains]"?: string | undefined;
            readonly "name[exists]"?: boolean | undefined;
            readonly "name[gt]"?: string | undefined;
            readonly "name[gte]"?: string | undefined;
            readonly "name[in]"?: readonly string[] | undefined;
            readonly "name[lt]"?: string | undefined;
            readonly "name[lte]"?: string | undefined;
            readonly "name[ne]"?: string | undefined;
            readonly "name[notIn]"?: readonly string[] | undefined;
            readonly "name[null]"?: boolean | undefined;
            readonly "name[startsWith]"?: string | undefined;
        }>, never, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/repository/Repository").Page<{
            readonly deletedAt: import("effect/DateTime").Utc | null;
            readonly id: string & import("effect/Brand").Brand<"UserId">;
            readonly name: string;
        }>>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo").DatabaseError | import("effect-mongo-repo").Validation>, never, never>, never, never>;
        readonly patch: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"patch", "PATCH", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly id: string & import("effect/Brand").Brand<"UserId">;
        }>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly name?: string | undefined;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly "if-match"?: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly deletedAt: import("effect/DateTime").Utc | null;
            readonly id: string & import("effect/Brand").Brand<"UserId">;
            readonly name: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never>, never, never>;
        readonly replace: HttpApiClient.Client.Method<import("effect/http-api/HttpApiEndpoint").HttpApiEndpoint<"replace", "PUT", "/users/:id", Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly id: string & import("effect/Brand").Brand<"UserId">;
        }>, never, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, Omit<{
            readonly name: string;
        }, "id">>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly "if-match"?: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, {
            readonly deletedAt: import("effect/DateTime").Utc | null;
            readonly id: string & import("effect/Brand").Brand<"UserId">;
            readonly name: string;
        }>, Rest.Part<import("effect-mongo-repo/types/model/definition").Model<typeof import("./models.js").User>, import("effect-mongo-repo/types/Errors").RepositoryError>, never, never>, never, never>;
    };
}, never, import("effect/http/HttpClient").HttpClient>;
export declare const errors: readonly import("effect/Schema").Codec<import("effect-mongo-repo/types/Errors").RepositoryError, unknown, never, never>[];
export {};
