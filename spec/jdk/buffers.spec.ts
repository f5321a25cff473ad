import { ByteBuffer, ByteOrder, CharBuffer } from 'rx-channels';
import { fromHex, seededRecordings, toHex } from './seeded-recordings.js';

interface Step {
  op: string;
  args: (string | number)[];
  result?: unknown;
  throws?: string;
  position?: number;
  limit?: number;
}

interface Trace {
  id: number;
  type: 'byte' | 'char';
  steps: Step[];
  content: string;
  rootContent: string;
}

type AnyBuffer = ByteBuffer | CharBuffer;

const KINDS = {
  byte: { Type: ByteBuffer, arrayOf: fromHex, blank: (size: number) => new Uint8Array(size), show: toHex },
  char: {
    Type: CharBuffer,
    arrayOf: (text: string) => text.split(''),
    blank: (size: number) => Array<string>(size).fill('\0'),
    show: (chars: unknown) => (chars as string[]).join(''),
  },
};

function call(target: unknown, method: string, ...args: unknown[]) {
  return (target as Record<string, (...args: unknown[]) => unknown>)[method](...args);
}

/** Performs a trace's calls, and records them as RecordBuffers.java does. */
function replay({ id, type, steps }: Trace): Trace {
  const { Type, arrayOf, blank, show } = KINDS[type];
  let root: AnyBuffer | undefined;
  let current: AnyBuffer | undefined;

  const perform = ({ op, args }: Step): unknown => {
    const [first, ...rest] = args;
    switch (op) {
      case 'allocate':
      case 'wrap':
      case 'wrapString': {
        const source = op === 'wrap' ? arrayOf(first as string) : first;
        return (root = current = call(Type, op.replace('String', ''), source, ...rest) as AnyBuffer);
      }
      case 'slice':
      case 'duplicate':
      case 'asReadOnlyBuffer': {
        current = call(current, op) as AnyBuffer;
        const order = type === 'byte' ? String(current.order()) : undefined;
        return { capacity: current.capacity(), readOnly: current.isReadOnly(), order };
      }
      case 'getArray': {
        const target = blank(first as number);
        call(current, 'get', target, ...rest);
        return show(target as Uint8Array);
      }
      case 'putArray':
        return call(current, 'put', arrayOf(first as string), ...rest);
      case 'putBuffer': {
        const source = (call(Type, 'wrap', arrayOf(first as string)) as AnyBuffer).position(rest[0] as number);
        call(current, 'put', source);
        return source.position();
      }
      case 'putSelf':
        return call(current, 'put', current);
      case 'order':
        return call(current, op, ByteOrder[first as 'BIG_ENDIAN' | 'LITTLE_ENDIAN']);
      case 'toString':
        return String(current);
      default: {
        const values = args.map((arg) => (op.startsWith('putLong') && typeof arg === 'string' ? BigInt(arg) : arg));
        const result = call(current, op.replace(/(At|String)$/, ''), ...values);
        return typeof result === 'bigint' ? String(result) : result;
      }
    }
  };

  const record = (step: Step): Step => {
    const seen: Step = { op: step.op, args: step.args };
    try {
      const result = perform(step);
      if (result !== current) seen.result = result;
    } catch (error) {
      seen.throws = (error as Error).name;
    }
    return { ...seen, position: current?.position(), limit: current?.limit() };
  };

  const contentOf = (buffer: AnyBuffer) => {
    const all = blank(buffer.capacity());
    call(buffer.duplicate().clear(), 'get', all);
    return show(all as Uint8Array);
  };

  return { id, type, steps: steps.map(record), content: contentOf(current!), rootContent: contentOf(root!) };
}

describe('buffers, against a JDK', () => {
  it.each(['byte', 'char'])('replays every %s trace', (type) => {
    const traces = seededRecordings<Trace>('buffers').filter((trace) => trace.type === type);
    expect(traces.length).toBeGreaterThan(0);
    for (const trace of traces) expect(replay(trace)).toEqual(trace);
  });
});
