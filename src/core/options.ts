import type { SchedulerLike } from 'rxjs';
import { CHUNK_SIZE } from '../buffer/bytes.js';
import { badArgument, checkChoice, checkCount, checkDuration, checkFunction } from '../errors/checks.js';
import type { TextSettings } from '../input/input-buffer.js';
import { checkSignal } from '../operation/abort-signal.js';
import type { Charset, OnMalformed } from '../text/charset.js';
import { resolveCharset } from '../text/charsets.js';
import { type LineEnding, writtenAs } from '../text/line-breaks.js';
import { UTF_8 } from '../text/utf-8.js';
import { type TraceEvent, type Tracer, tracerOf } from '../trace/tracer.js';
import type { Traits } from '../transport/traits.js';
import type { AsynchronousChannelGroup } from './group.js';

export interface ChannelOptions {
  /** Delivers results and keeps time. By default it is the group's; without one, results come in a microtask. */
  scheduler?: SchedulerLike | undefined;
  group?: AsynchronousChannelGroup | undefined;
  /** Java's interrupt: it aborts the channel, and what is in flight gets `ClosedByInterruptException`. */
  interruptSignal?: AbortSignal | undefined;
  /** By default UTF-8, unless the input starts with a UTF-16 byte order mark. */
  charset?: string | Charset | undefined;
  /** What to do with malformed bytes and with characters that the charset lacks. By default `'report'`. */
  onMalformed?: OnMalformed | undefined;
  /** What ends a line that is read. The default, `'any'`, is LF, CR or CRLF. `'lf'` also drops a CR before the LF. */
  lineEnding?: 'any' | LineEnding | undefined;
  /** What ends a line that is written. By default `lineEnding`, and `'lf'` for `'any'`. */
  writeLineEnding?: LineEnding | undefined;
  /** In bytes; by default 16 MiB. Also the default `maxLength` of `readUntil$`, `readExactly$` and frames. */
  maxLineLength?: number | undefined;
  /** A write succeeds once no more than this many bytes are unsent. By default 64 KiB; 0 for files and pipes. */
  writeBufferSize?: number | undefined;
  /** A write that finds more bytes than this waiting fails with `BufferOverflowException`. By default 64 MiB. */
  maxQueuedBytes?: number | undefined;
  /** Fails the reads that wait, after this many milliseconds with no input byte. By default there is none. */
  idleTimeout?: number | undefined;
  /** Closing gives up after this many milliseconds without progress. By default 10,000; 0 is never. */
  closeTimeout?: number | undefined;
  /** Hears all that crosses the transport, in order. `printTrace()` makes one. What it throws is ignored. */
  trace?: ((event: TraceEvent) => void) | undefined;
}

/** The options that concern reading alone. */
export type ReadingOptions = Pick<
  ChannelOptions,
  'charset' | 'onMalformed' | 'lineEnding' | 'maxLineLength' | 'idleTimeout' | 'scheduler'
>;

export interface ReadingSettings extends TextSettings {
  readonly scheduler: SchedulerLike | undefined;
  readonly maxLineLength: number;
  readonly idleTimeout: number;
}

/** Options that have been checked, with their defaults filled in. */
export interface Settings extends ReadingSettings {
  readonly group: AsynchronousChannelGroup | undefined;
  readonly interruptSignal: AbortSignal | undefined;
  readonly writeLineEnding: LineEnding;
  readonly writeBufferSize: number;
  readonly maxQueuedBytes: number;
  readonly closeTimeout: number;
  /** A layer does not inherit it, since the channel beneath the layer goes on reporting to it. */
  readonly tracer: Tracer | undefined;
}

const LINE_ENDINGS = ['lf', 'crlf', 'cr'] as const;

export function schedulerOf(options: ChannelOptions | undefined): SchedulerLike | undefined {
  return options?.scheduler ?? options?.group?.scheduler;
}

/** @internal All that reading without a channel needs, so that its bundle leaves the rest out. */
export function readingSettingsOf(options: ReadingOptions = {}, scheduler = options?.scheduler): ReadingSettings {
  if (typeof options !== 'object' || !options) throw badArgument('options', options, 'an object');
  if (scheduler && typeof scheduler.schedule !== 'function') throw badArgument('scheduler', scheduler, 'a scheduler');
  return {
    scheduler,
    charset: resolveCharset(options.charset ?? UTF_8),
    isCharsetChosen: options.charset != null,
    onMalformed: checkChoice('onMalformed', options.onMalformed ?? 'report', ['report', 'replace'] as const),
    lineEnding: checkChoice('lineEnding', options.lineEnding ?? 'any', ['any', ...LINE_ENDINGS] as const),
    maxLineLength: checkCount('maxLineLength', options.maxLineLength ?? 16_777_216, 1),
    idleTimeout: checkDuration('idleTimeout', options.idleTimeout ?? 0) || Infinity,
  };
}

const sharedSettings = /* @__PURE__ */ new WeakMap<ChannelOptions, Settings>();

/** @internal A copy of `options`, whose channels all share one object of settings. A server makes thousands. */
export function forManyChannels<O extends ChannelOptions>(options: O | undefined, charsets: Traits['charsets']): O {
  const copy = { ...options } as O;
  sharedSettings.set(copy, settingsOf(copy, charsets));
  return copy;
}

/** @internal */
export function settingsOf(options: ChannelOptions = {}, charsets?: Traits['charsets']): Settings {
  const shared = sharedSettings.get(options);
  if (shared) return shared;
  const { scheduler, charset, isCharsetChosen, onMalformed, lineEnding, maxLineLength, idleTimeout } =
    readingSettingsOf(options, schedulerOf(options));
  const { group, interruptSignal, trace } = options;
  if (group && typeof group.isShutdown !== 'function') throw badArgument('group', group, 'an AsynchronousChannelGroup');
  return {
    scheduler,
    group,
    interruptSignal: interruptSignal && checkSignal('interruptSignal', interruptSignal),
    charset: charsets?.get(charset) ?? charset,
    isCharsetChosen,
    onMalformed,
    lineEnding,
    writeLineEnding: checkChoice('writeLineEnding', options.writeLineEnding ?? writtenAs(lineEnding), LINE_ENDINGS),
    maxLineLength,
    writeBufferSize: checkCount('writeBufferSize', options.writeBufferSize ?? CHUNK_SIZE),
    maxQueuedBytes: checkCount('maxQueuedBytes', options.maxQueuedBytes ?? 67_108_864),
    idleTimeout,
    closeTimeout: checkDuration('closeTimeout', options.closeTimeout ?? 10_000) || Infinity,
    tracer: trace && tracerOf(checkFunction('trace', trace), scheduler),
  };
}

/** The options of a channel whose writes succeed only once the transport has taken them, unless the user says otherwise. */
export function unbuffered<O extends ChannelOptions>(options: O | undefined): O {
  return { ...options, writeBufferSize: options?.writeBufferSize ?? 0 } as O;
}
