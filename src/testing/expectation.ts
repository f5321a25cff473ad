import { ByteQueue } from '../buffer/byte-queue.js';
import { concatBytes, isBytes, NO_BYTES } from '../buffer/bytes.js';
import { messageOf } from '../errors/exception.js';
import type { Charset } from '../text/charset.js';
import { encodeText } from '../text/encode.js';
import { inHex, readableText } from '../trace/readable.js';
import { isChunk, type ScriptStep } from './script-step.js';
import type { Chunk } from './test-channel.js';

/** What comes of a write for one expectation. */
export type Verdict =
  | { readonly kind: 'more' }
  /** `rest` is what is left of the write for the next expectation. */
  | { readonly kind: 'met'; readonly rest: Uint8Array }
  | { readonly kind: 'wrong'; readonly actual: string; readonly detail?: string; readonly cause?: unknown };

/** A step that waits for output, and what has been written towards it. */
export interface Expectation {
  /** What it waits for, as an error message shows it. */
  readonly wanted: string;
  /** What it has been given so far, likewise. */
  readonly heard: string;
  hear(written: Uint8Array): Verdict;
}

type Test = (text: string, bytes: Uint8Array) => boolean;

/** In bytes. */
const SHORT_TEXT = 40;
/** Fewer bytes than this may look like text by chance. */
const LEAST_TEXT = 4;

/** There is none for a step that waits for no output. */
export function expectationOf(step: ScriptStep, charset: Charset, isMessages: boolean): Expectation | undefined {
  if ('expectEnd' in step) return endOfOutput(charset);
  if (!('expect' in step)) return undefined;
  const { expect } = step;
  if (typeof expect === 'function') return passing(expect, 'what its function accepts', charset);
  if (!isChunk(expect)) return passing((text) => text.search(expect) >= 0, `a match of ${String(expect)}`, charset);
  return expect.length > 0 || isMessages ? exactly(expect, charset, isMessages) : undefined;
}

/** As text, unless the script expects binary data or these bytes are no text. */
export function show(bytes: Uint8Array, charset: Charset, isBinary = false): string {
  const text = isBinary ? undefined : charset.decode(bytes, 0, bytes.length, false);
  if (text !== undefined) return JSON.stringify(text);
  return inHex(bytes);
}

function exactly(chunk: Chunk, charset: Charset, isMessages: boolean): Expectation {
  const bytes = isBytes(chunk) ? chunk : encodeText(chunk, charset, 'report');
  // The steps of a recording are bytes, even where they hold text.
  const isBinary = isBytes(chunk) && !(bytes.length >= LEAST_TEXT && readableText(bytes));
  // In a line of text the difference is plain to see, but not in a row of digits or on a page.
  const isPlain = !isBytes(chunk) && bytes.length <= SHORT_TEXT;
  let matched = 0;
  return {
    get wanted() {
      return show(bytes, charset, isBinary);
    },
    get heard() {
      return matched > 0 ? `only ${show(bytes.subarray(0, matched), charset, isBinary)}` : 'nothing';
    },
    hear(written) {
      const part = written.subarray(0, bytes.length - matched);
      let wrong = part.findIndex((byte, at) => byte !== bytes[matched + at]);
      if (wrong < 0 && isMessages && written.length !== bytes.length) wrong = part.length;
      if (wrong >= 0) {
        const actual = show(concatBytes([bytes.subarray(0, matched), written]), charset, isBinary);
        return {
          kind: 'wrong',
          actual,
          detail: isPlain ? '' : ` They first differ at byte offset ${matched + wrong}.`,
        };
      }
      matched += part.length;
      return matched < bytes.length ? { kind: 'more' } : { kind: 'met', rest: written.subarray(part.length) };
    },
  };
}

function passing(test: Test, wanted: string, charset: Charset): Expectation {
  const queue = new ByteQueue();
  const all = (): Uint8Array => queue.bytes.slice(queue.start, queue.end);
  return {
    wanted,
    get heard() {
      return queue.size > 0 ? show(all(), charset) : 'nothing';
    },
    hear(written) {
      queue.append(written, false);
      const bytes = all();
      try {
        const isMet = test(charset.decode(bytes, 0, bytes.length, true)!, bytes);
        return isMet ? { kind: 'met', rest: NO_BYTES } : { kind: 'more' };
      } catch (cause) {
        return { kind: 'wrong', actual: this.heard, detail: ` The function threw: ${messageOf(cause)}`, cause };
      }
    },
  };
}

function endOfOutput(charset: Charset): Expectation {
  return {
    wanted: 'the end of the output',
    heard: 'no end',
    hear: (written) => ({ kind: 'wrong', actual: show(written, charset) }),
  };
}
