import type { Bytes } from '../../buffer/bytes.js';
import { UTF_8 } from '../../text/utf-8.js';

/**
 * The body of a response that `HttpClient` gives as all its text so far. It holds only that text, and a position in it.
 *
 * @internal
 */
export class TextBody {
  #text = '';
  #position = 0;
  #ending: { error?: unknown; hasFailed: boolean } | undefined;
  #wake: (() => void) | undefined;

  get text(): string {
    return this.#text;
  }

  update(text: string): void {
    if (!this.#ending) this.#text = text;
    this.#wake?.();
  }

  end(): void {
    this.#ending ??= { hasFailed: false };
    this.#wake?.();
  }

  /** The text that has come is read first. */
  fail(error: unknown): void {
    this.#ending ??= { error, hasFailed: true };
    this.#wake?.();
  }

  /** The text that has not been read is dropped. */
  abort(reason: unknown): void {
    this.#text = '';
    this.#ending = undefined;
    this.fail(reason);
  }

  /** The text since the last read, or `undefined` at the end. One read may wait at a time. */
  async read(): Promise<Bytes | undefined> {
    for (;;) {
      const last = this.#text.charCodeAt(this.#text.length - 1);
      const endsInHalfAPair = last >= 0xd800 && last < 0xdc00;
      const end = this.#text.length - (endsInHalfAPair && !this.#ending ? 1 : 0);
      if (end > this.#position) return UTF_8.encode(this.#text.slice(this.#position, (this.#position = end)));
      if (this.#ending?.hasFailed) throw this.#ending.error;
      if (this.#ending) return undefined;
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }
}
