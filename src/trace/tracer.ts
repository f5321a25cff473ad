import type { TimestampProvider } from 'rxjs';
import { isBytes } from '../buffer/bytes.js';
import { attempt } from '../operation/completion-handler.js';
import type { Transport } from '../transport/transport.js';

/** One thing that has crossed a channel's transport. */
export interface TraceEvent {
  /** `'end'` is the end of the input, `'error'` is a read or a write that failed, and `'close'` comes last. */
  kind: 'read' | 'write' | 'end' | 'error' | 'close';
  /** In milliseconds, by the channel's scheduler, or else by `Date.now()`. */
  time: number;
  /** What was read or written. It is a copy, which you may keep or change. */
  bytes?: Uint8Array;
  error?: Error;
}

/** Makes an event for the user's `trace`. It never throws. */
export type Tracer = (kind: TraceEvent['kind'], detail?: Pick<TraceEvent, 'bytes' | 'error'>) => void;

export function tracerOf(trace: (event: TraceEvent) => void, clock: TimestampProvider = Date): Tracer {
  return (kind, detail) => {
    try {
      trace({ kind, time: clock.now(), ...detail });
    } catch {
      // Reporting it as unhandled would end a Node program, and watching a channel must not change what it does.
    }
  };
}

/**
 * The same transport, which tells `tracer` what crosses it.
 *
 * @param isOpen Whether the channel is open, and has not handed its socket over to TLS.
 */
export function traced(transport: Transport, tracer: Tracer, isOpen: () => boolean): Transport {
  // How a transport answers a call that the channel has given up says nothing about the peer.
  let hasInput = true;
  let hasOutput = true;
  const isReading = (): boolean => hasInput && isOpen();
  const overrides: Transport = {
    read: (handler) =>
      attempt<Uint8Array | null>(
        (done) => transport.read!(done),
        (chunk) => {
          if (isReading() && chunk === null) tracer('end');
          else if (isReading() && isBytes(chunk)) tracer('read', { bytes: new Uint8Array(chunk) });
          handler.completed(chunk);
        },
        (error) => {
          if (isReading()) tracer('error', { error });
          handler.failed(error);
        },
      ),
    write(bytes, handler, isText) {
      tracer('write', { bytes: new Uint8Array(bytes) });
      attempt<void>(
        (done) => transport.write!(bytes, done, isText),
        () => handler.completed(),
        (error) => {
          if (hasOutput) tracer('error', { error });
          handler.failed(error);
        },
      );
    },
    shutdownInput() {
      hasInput = false;
      transport.shutdownInput!();
    },
    abort() {
      hasOutput = false;
      transport.abort!();
    },
    close(handler) {
      hasOutput = false;
      tracer('close');
      transport.close(handler);
    },
  };
  return new Proxy(overrides, {
    get(_, key): unknown {
      const member: unknown = Reflect.get(transport, key);
      return typeof member === 'function' ? (Reflect.get(overrides, key) ?? member.bind(transport)) : member;
    },
  });
}
