// The docs show the library beside packages that the project does not install. These declare the little of each that
// the samples use, so that the library's side of a sample is still compiled.

declare module "express" {
  interface Response {
    status(code: number): Response
    json(body: unknown): Response
  }
  export default function express(): {
    get(path: string, handler: (request: { params: { id: string } }, response: Response) => unknown): void
  }
}

declare module "hono" {
  interface Context {
    req: { raw: Request; param(name: string): string }
    json(body: unknown, status?: number): Response
  }
  export class Hono {
    get(path: string, handler: (context: Context) => Promise<Response>): this
  }
}

declare module "mongoose" {
  import type { ClientSession, Db } from "mongodb"

  const mongoose: {
    connect(uri: string): Promise<unknown>
    disconnect(): Promise<void>
    connection: { db: Db | undefined }
    model(name: string): {
      create(documents: Array<object>, options: { session?: ClientSession }): Promise<Array<unknown>>
    }
  }
  export default mongoose
}
