import { isBytes } from '../buffer/bytes.js';
import { badArgument, checkDuration } from '../errors/checks.js';
import type { Chunk } from './test-channel.js';

/** One thing that the peer of a `scriptedChannel` does. */
export type ScriptStep =
  /**
   * Waits until this has been written, in any number of writes. A RegExp or a function is tried after each write, on
   * all that was written since the last `expect`, and takes all of that when it passes.
   */
  | { readonly expect: Chunk | RegExp | ((text: string, bytes: Uint8Array) => boolean) }
  /** Waits until the output has been shut down, or the channel closed. */
  | { readonly expectEnd: true }
  /** Lets this many frames, or milliseconds, pass. */
  | { readonly wait: number }
  /** As `wait`, but takes no write meanwhile, as a frozen peer would. */
  | { readonly stall: number }
  /** Adds this to the input. */
  | { readonly send: Chunk }
  /** Fails the input with this, and any write that the script does not expect. */
  | { readonly fail: Error }
  /** Ends the input. */
  | { readonly end: true };

const KINDS =
  'one of { expect: data }, { expectEnd: true }, { send: data }, { wait }, { stall }, { fail } and { end: true }';

export function isChunk(value: unknown): value is Chunk {
  return typeof value === 'string' || isBytes(value);
}

export function checkSteps(steps: readonly ScriptStep[]): readonly ScriptStep[] {
  const given: unknown = steps;
  if (!Array.isArray(given)) throw badArgument('steps', steps, 'an array');
  let hasInput = true;
  let hasOutput = true;
  for (const [index, step] of steps.entries()) {
    const name = `Step ${index + 1} of the script`;
    const [[kind = '', value] = [], ...others] = Object.entries<unknown>(step ?? {});
    if (!isValid(kind, value) || others.length > 0) throw badArgument(name, step, KINDS);
    if (kind === 'wait' || kind === 'stall') checkDuration(`The ${kind} of step ${index + 1}`, value as number);
    if (kind === 'send' && !hasInput) throw badArgument(name, step, 'no send, since the input is over by then');
    if (kind.startsWith('expect') && !hasOutput) {
      throw badArgument(name, step, `no ${kind}, since the output is over by then`);
    }
    if (kind === 'end' || kind === 'fail') hasInput = false;
    if (kind === 'expectEnd') hasOutput = false;
  }
  return [...steps];
}

function isValid(kind: string, value: unknown): boolean {
  switch (kind) {
    case 'expect':
      return isChunk(value) || typeof value === 'function' || value instanceof RegExp;
    case 'send':
      return isChunk(value);
    case 'fail':
      return value != null;
    case 'end':
    case 'expectEnd':
      return value === true;
    default:
      return kind === 'wait' || kind === 'stall';
  }
}
