import { HttpApi, HttpApiClient } from "effect/http-api"
import { Remote, Rest } from "effect-mongo-repo/rest"
import { Directory, UserModel, Users } from "./models.js"

export const UsersApi = Rest.group("users", UserModel, { filterBy: ["name"], sortBy: ["name"] })
export class Api extends HttpApi.make("api").add(UsersApi) {}
export const server = Rest.layer(Api, "users", Users)
export const remote = Remote.layer(Directory, UsersApi)
export const client = HttpApiClient.make(Api)
export const errors = Rest.errors(UserModel)
