// A get or a put may start with an index or not. These give its arguments one shape.

/** The arguments of a relative put, or of an absolute one. */
export type PutArguments<V> = [value: V] | [index: number, value: V];

/** The arguments of a get or put of an array or a buffer. */
type Bulk = [index: number | undefined, other: unknown, offset?: number, length?: number];

export function withIndex(args: readonly unknown[]): Bulk {
  return (typeof args[0] === 'number' ? args : [undefined, ...args]) as Bulk;
}

export function indexAndValue<V>(args: PutArguments<V>): [index: number | undefined, value: V] {
  return args.length > 1 ? (args as [number, V]) : [undefined, args[0] as V];
}
