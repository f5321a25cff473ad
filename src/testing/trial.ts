import { catchError, concatWith, lastValueFrom, map, type Observable, of, throwError, timeout } from 'rxjs';
import { concatBytes } from '../buffer/bytes.js';
import { type ByteChannel, CONTEXT } from '../channel/byte-channel.js';
import { messageOf } from '../errors/exception.js';

/** The steps that the checks of `channelContract` are made of. Each says what went wrong, and none waits for ever. */
export class Trial {
  readonly #patience: number;
  #seed = 1;

  constructor(patience: number) {
    this.#patience = patience;
  }

  /** The same numbers in every run, from 0 to below `limit`. */
  random(limit: number): number {
    // Xorshift.
    this.#seed ^= this.#seed << 13;
    this.#seed ^= this.#seed >>> 17;
    this.#seed ^= this.#seed << 5;
    return (this.#seed >>> 0) % limit;
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let at = 0; at < count; at++) bytes[at] = this.random(256);
    return bytes;
  }

  /** Starts an operation that may fail. Only one that hangs is a fault. */
  outcome<T>(what: string, operation$: Observable<T>): Promise<{ value: T } | { error: Error }> {
    const hang$ = throwError(() => new Error(`${what} had not ended after ${this.#patience} ms.`));
    return lastValueFrom(
      operation$.pipe(
        map((value) => ({ value })),
        catchError((error: Error) => of({ error })),
        timeout({ each: this.#patience, with: () => hang$ }),
      ),
    );
  }

  async succeeds<T>(what: string, operation$: Observable<T>): Promise<T> {
    const outcome = await this.outcome(what, operation$);
    if ('value' in outcome) return outcome.value;
    throw new Error(`${what} failed: ${messageOf(outcome.error)}`, { cause: outcome.error });
  }

  async fails(what: string, operation$: Observable<unknown>, name: string): Promise<void> {
    if (await this.mayFail(what, operation$, name)) return;
    throw new Error(`${what} should have failed with ${name}, but it succeeded.`);
  }

  /** Returns whether it failed. */
  async mayFail(what: string, operation$: Observable<unknown>, name: string): Promise<boolean> {
    const outcome = await this.outcome(what, operation$);
    if ('value' in outcome) return false;
    if (outcome.error?.name === name) return true;
    throw new Error(`${what} may fail with ${name}, not with: ${messageOf(outcome.error)}`, { cause: outcome.error });
  }

  /** Writes and reads side by side, since a transport may take nothing until its peer reads. */
  async transfer(from: ByteChannel, to: ByteChannel, parts = [this.bytes(100)]): Promise<void> {
    const send = async (): Promise<void> => {
      for (const part of parts) await this.succeeds('A write', writeThrough$(from, part));
    };
    await Promise.all([send(), this.receive(to, parts)]);
  }

  /** Reads `parts`: as one message each, or on a transport of bytes in any chunks. */
  async receive(channel: ByteChannel, parts: readonly Uint8Array[]): Promise<void> {
    const wanted = concatBytes(parts);
    const chunks: Uint8Array[] = [];
    for (let count = 0; count < wanted.length; count += chunks.at(-1)!.length) {
      const chunk = await this.succeeds(`The read after ${count} of ${wanted.length} bytes`, channel.read$());
      if (!chunk) throw new Error(`The input ended after ${count} of ${wanted.length} bytes.`);
      chunks.push(chunk);
    }
    // Compared only now, in case a later chunk has overwritten an earlier one.
    checkSame(concatBytes(chunks), wanted);
    if (channel[CONTEXT].core.transport.messages && sizesOf(chunks) !== sizesOf(parts)) {
      throw new Error(`Messages of ${sizesOf(parts)} bytes were written, but ones of ${sizesOf(chunks)} arrived.`);
    }
  }

  async receiveEnd(channel: ByteChannel): Promise<void> {
    const chunk = await this.succeeds('The read that should find the end', channel.read$());
    if (chunk) throw new Error(`${chunk.length} more bytes arrived where the input should have ended.`);
  }

  /** Closes `first`, and `second` once it has read `parts` and the end: a socket's close waits for just that. */
  async closeBoth(first: ByteChannel, second: ByteChannel, parts: readonly Uint8Array[] = []): Promise<void> {
    const follow = async (): Promise<void> => {
      await this.receive(second, parts);
      await this.receiveEnd(second);
      // With its peer gone, a transport may be unable to confirm what it wrote earlier.
      await this.outcome("The peer's close", second.close$());
    };
    await Promise.all([this.succeeds('The close', first.close$()), follow()]);
  }

  async abort(channel: ByteChannel): Promise<void> {
    channel.abort();
    await this.succeeds('The release of an aborted channel', channel.closed$);
  }
}

export function writeThrough$(channel: ByteChannel, bytes: Uint8Array): Observable<unknown> {
  return channel.write$(bytes).pipe(concatWith(channel.flush$()));
}

export function checkSame(actual: Uint8Array, wanted: Uint8Array): void {
  if (actual.length !== wanted.length) {
    throw new Error(`${wanted.length} bytes were written, but ${actual.length} arrived.`);
  }
  for (let at = 0; at < wanted.length; at++) {
    if (actual[at] === wanted[at]) continue;
    throw new Error(`Byte ${at} was written as ${wanted[at]}, but arrived as ${actual[at]}.`);
  }
}

/** An empty message may be passed on or dropped. */
function sizesOf(messages: readonly Uint8Array[]): string {
  return messages.flatMap(({ length }) => length || []).join(', ');
}
