import { badArgument } from '../errors/checks.js';
import { IllegalArgumentException } from '../errors/state.js';
import { type Bytes, concatBytes } from './bytes.js';

/** The key of the method that gives a view of a buffer's elements from its position to its limit. */
export const REMAINING: unique symbol = /* @__PURE__ */ Symbol('remaining');

/** What a channel needs of a buffer. Channels import no buffer class, so a bundle without buffers holds none. */
export interface Accessible<A> {
  /** @internal */
  [REMAINING](): A;
  position(): number;
  position(to: number): unknown;
  remaining(): number;
  isReadOnly(): boolean;
}

export function isBuffer(value: unknown, elementSize: 1 | 2): boolean {
  return (value as Partial<Accessible<Uint8Array>> | undefined)?.[REMAINING]?.().BYTES_PER_ELEMENT === elementSize;
}

export function advance(buffer: Accessible<unknown>, count: number): void {
  buffer.position(buffer.position() + count);
}

/** Checks a buffer that a read is to fill. */
export function checkTarget<B extends Accessible<unknown>>(target: B, elementSize: 1 | 2): B {
  if (!isBuffer(target, elementSize))
    throw badArgument('target', target, elementSize > 1 ? 'a CharBuffer' : 'a ByteBuffer');
  if (target.isReadOnly()) throw new IllegalArgumentException('Cannot read into a read-only buffer.');
  return target;
}

export function remainingIn(buffers: readonly Accessible<unknown>[]): number {
  return buffers.reduce((sum, buffer) => sum + buffer.remaining(), 0);
}

/** Puts as many of `bytes` as fit into `targets`, filling one after the other, and returns how many. */
export function scatter(bytes: Uint8Array, targets: readonly Accessible<Uint8Array>[]): number {
  let count = 0;
  for (const target of targets) {
    const part = bytes.subarray(count, count + target.remaining());
    target[REMAINING]().set(part);
    advance(target, part.length);
    count += part.length;
  }
  return count;
}

/** Gets what remains in `sources`, up to `limit` bytes, as a copy. */
export function gather(sources: readonly Accessible<Uint8Array>[], limit = Infinity): Bytes {
  let room = limit;
  return concatBytes(
    sources.map((source) => {
      const part = source[REMAINING]().subarray(0, room);
      advance(source, part.length);
      room -= part.length;
      return part;
    }),
  );
}
