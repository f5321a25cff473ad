import { constants } from 'node:fs';
import { Duplex, type Readable, Transform, type Writable } from 'node:stream';
import { isMainThread } from 'node:worker_threads';

// What can be told about a Node stream by looking at it.

/** What a stream is known as, if it has a name of its own. */
export function nameOf(stream: object): string | undefined {
  const { fd, path } = stream as { fd?: number; path?: unknown };
  return typeof path === 'string' ? `"${path}"` : ['standard input', 'standard output', 'standard error'][fd ?? -1];
}

/** A port of the serialport package. */
interface SerialPort {
  readonly isOpen: boolean;
  close(done: (error: Error | null) => void): void;
}

export function isSerialPort<S extends object>(stream: S): stream is S & SerialPort {
  return 'baudRate' in stream && 'isOpen' in stream && 'close' in stream;
}

export function isBroken(stream: Readable | Writable): boolean {
  return stream.destroyed || Boolean(stream.errored);
}

/** An AbortError is no fault, but how some streams echo `destroy()`. */
export function hasFault({ errored }: Readable | Writable): boolean {
  return Boolean(errored) && errored!.name !== 'AbortError';
}

/**
 * Whether a writable that has finished still has work to do for somebody else, which destroying it would cut short:
 * a transform, a duplex that is being read, or an HTTP message, whose connection carries the reply or the next request.
 */
export function livesOn(stream: Writable): boolean {
  const hasReader = stream instanceof Transform || (stream as Partial<Duplex>).readableFlowing != null;
  return stream.writableFinished && (hasReader || 'setHeader' in stream);
}

/** Standard output and error belong to the whole process, so they are never ended. */
export function isStandardOutput(stream: object): boolean {
  const { fd } = stream as { fd?: unknown };
  // Those of a worker have no descriptor.
  return fd === 1 || fd === 2 || (!isMainThread && (stream === process.stdout || stream === process.stderr));
}

/** Whether other programs may be appending to the same file. Standard output may have been redirected with `>>`. */
export function mayAppend(stream: Writable): boolean {
  const { flags } = stream as { flags?: unknown };
  if (typeof flags === 'string') return flags.includes('a');
  if (typeof flags === 'number') return (flags & constants.O_APPEND) !== 0;
  return isStandardOutput(stream) && !(stream instanceof Duplex);
}
