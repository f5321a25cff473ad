import { badArgument, checkChoice, checkCount, checkLine } from '../errors/checks.js';
import { maxLengthOf, terminatorOf } from './checks.js';
import type { Codec, CodecContext, CodecOptions } from './codec.js';
import { type ServerSentEvent, SseDecoder, type SseState } from './sse-decoder.js';

export type { ServerSentEvent, SseState };

/** An event to write. Without `data` it dispatches nothing, and only sets the reader's `id` or `retry`. */
export interface ServerSentEventInit {
  event?: string | undefined;
  data?: string | undefined;
  id?: string | undefined;
  retry?: number | undefined;
  /** Readers ignore it, so a comment alone makes a heartbeat. */
  comment?: string | undefined;
}

export interface SseOptions extends CodecOptions {
  /**
   * What becomes of a last event that lacks only its blank line. By default it is dropped, as the standard has it. An
   * event that ends in mid-line, or whose input fails, is never delivered.
   */
  unfinished?: 'drop' | 'deliver' | undefined;
}

/**
 * Server-sent events, as the HTML standard has them. `maxLength` bounds an event's lines together, with their field
 * names and terminators. A line break in `event` or `id` is refused.
 */
export function sse(options: SseOptions = {}): Codec<ServerSentEvent, ServerSentEventInit> {
  const deliversUnfinished = checkChoice('unfinished', options.unfinished ?? 'drop', ['drop', 'deliver']) === 'deliver';
  return {
    maxLength: maxLengthOf(options),
    isEventStream: true,
    decoder: ({ maxLength }) => new SseDecoder({ id: '' }, maxLength, deliversUnfinished),
    encode,
  };
}

/** @internal As `sse`, but each decoder starts from `state` and keeps it up to date, so that it outlives a connection. */
export function resumedSse(state: SseState): Codec<ServerSentEvent, ServerSentEventInit> {
  return { ...sse(), decoder: ({ maxLength }) => new SseDecoder(state, maxLength) };
}

function encode(value: ServerSentEventInit, context: CodecContext): string {
  if (typeof value !== 'object' || !value) throw badArgument('An event', value, 'an object, such as { data }');
  const { comment, event, id, retry, data } = value;
  const terminator = terminatorOf(context);
  let text = '';
  const add = (field: string, content: string): void => {
    if (typeof content !== 'string') throw badArgument(field || 'comment', content, 'a string');
    for (const line of content.split(/\r\n?|\n/)) text += `${field}: ${line}${terminator}`;
  };
  if (comment !== undefined) add('', comment);
  if (event !== undefined && event !== 'message') add('event', checkLine('event', event));
  if (id !== undefined) add('id', checkLine('id', id));
  if (id?.includes('\0')) throw badArgument('id', id, 'free of U+0000, for which readers ignore it');
  if (retry !== undefined) add('retry', String(checkCount('retry', retry)));
  if (data !== undefined) add('data', data);
  return text + terminator;
}
