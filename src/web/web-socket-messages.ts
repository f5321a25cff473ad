import type { Bytes } from '../buffer/bytes.js';
import { NEED_MORE, type Reader, type Taken } from '../buffer/reader.js';
import { withBytes } from '../input/byte-readers.js';
import type { InputBuffer } from '../input/input-buffer.js';
import { LinkedQueue } from '../operation/linked-queue.js';

/**
 * Remembers which of a socket's messages were text, since the channel's buffer holds them all as bytes. It keeps only
 * the places where the type changes, so a socket with one type costs nothing.
 */
export class MessageTypes {
  /** The numbers of the messages whose type differs from that of the message before. */
  readonly #changes = new LinkedQueue<number>();
  #isFirstText = true;
  #isLastText = true;
  #count = 0;

  add(isText: boolean): void {
    if (isText !== this.#isLastText) this.#changes.add(this.#count);
    this.#isLastText = isText;
    this.#count++;
  }

  /** Forgets the messages before the one with this number, and tells whether that one is text. */
  advanceTo(number: number): boolean {
    while ((this.#changes.first ?? Infinity) <= number) {
      this.#changes.shift();
      this.#isFirstText = !this.#isFirstText;
    }
    return this.#isFirstText;
  }
}

/** Takes the next message, or what other reads have left of it, as the type that it was sent as. */
export function messageReader(input: InputBuffer, types: MessageTypes): Reader<string | Bytes> {
  const takeMessage = (size: number, deferErrors: boolean): Taken<string | Bytes> => {
    if (!types.advanceTo(input.queue.messagesPassed)) return input.take(size);
    const text = input.peekText(size);
    // A read of bytes may have ended in the middle of a character.
    if (text === undefined && deferErrors) return NEED_MORE;
    const outcome = text === undefined ? input.malformed(size) : input.pendingSurrogate + text;
    input.pendingSurrogate = '';
    input.skip(size);
    if (typeof outcome !== 'string') throw outcome;
    return outcome;
  };
  return { take: (deferErrors) => withBytes(input, (size) => takeMessage(size, deferErrors)) };
}
