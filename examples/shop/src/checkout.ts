// Turns a cart into an order: all of it, or nothing.
import { Effect, Schema } from "effect"
import { Transaction, Update } from "effect-mongo-repo"
import { Confirmations } from "./confirmations.ts"
import { CustomerId, ProductId, Quantity } from "./models.ts"
import { Customers, Orders, Products } from "./repositories.ts"

const Item = Schema.Struct({ product: ProductId, quantity: Quantity })

export const Cart = Schema.Struct({
  customer: CustomerId,
  items: Schema.NonEmptyArray(Item),
  tags: Schema.optionalKey(Schema.Array(Schema.String))
})
export type Cart = typeof Cart.Type

export class OutOfStock extends Schema.TaggedError<OutOfStock>()(
  "OutOfStock",
  { product: ProductId },
  { httpApiStatus: 409 }
) {}

/** Takes an item from the stock, and gives its order line at today's price. */
const reserve = ({ product, quantity }: typeof Item.Type) =>
  Products.use((products) => products.update(product, { stock: Update.inc(-quantity) })).pipe(
    Effect.map(({ cents }) => ({ product, quantity, cents })),
    // With a whole quantity, as Cart demands, the only rule that this patch can break is the stock's.
    Effect.catchTag("Validation", () => Effect.fail(new OutOfStock({ product })))
  )

const placeOrder = Effect.fnUntraced(function* ({ customer, items, tags = [] }: Cart) {
  const customers = yield* Customers
  const orders = yield* Orders
  const confirmations = yield* Confirmations
  // A reference is no foreign key: this refuses a customer who is unknown, or another tenant's.
  const { email } = yield* customers.findById(customer)
  const lines = yield* Effect.forEach(items, reserve)
  const order = yield* orders.create({ customer, lines, tags })
  // The job commits with the order, or not at all.
  yield* confirmations.offer({ order: order.id, email })
  return order
})

export const checkout = Effect.fn("checkout")(
  (cart: Cart) => Transaction.run(placeOrder(cart)),
  // A confirmation that cannot be queued undoes the order, and is no fault of the customer's.
  Effect.catchTag(["PersistedQueueError", "SchemaError"], Effect.die)
)
