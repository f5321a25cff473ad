import { ByteBuffer, ByteOrder, CharBuffer, TimeUnit } from 'rx-channels';
import { hex } from '../support/values.js';

// The calls that spec/jdk/buffers.jsonl does not record.

const thrown = (name: string) => expect.objectContaining({ name }) as Error;

describe('ByteBuffer', () => {
  it('shares the array that it wraps with its slices, also when that is part of a larger one', () => {
    const array = hex('ff 00 01 02 03 04').subarray(1);
    const slice = ByteBuffer.wrap(array).slice(1, 3).putShort(1, 0x0a0b);
    expect(array).toEqual(hex('00 01 0a 0b 04'));
    expect(slice.array()).toBe(array);
    expect([slice.arrayOffset(), slice.capacity()]).toEqual([1, 3]);
  });

  it('keeps the array of a read-only buffer to itself', () => {
    const buffer = ByteBuffer.allocate(1).asReadOnlyBuffer();
    expect(buffer.hasArray()).toBe(false);
    expect(() => buffer.array()).toThrow(thrown('ReadOnlyBufferException'));
  });

  it('gets and puts in bulk at an index, and moves no position', () => {
    const source = ByteBuffer.wrap(hex('07 08 09'));
    const buffer = ByteBuffer.allocate(4).put(0, hex('01 02 03'), 1, 2).put(2, source, 1, 2);
    const target = new Uint8Array(4);
    buffer.get(1, target, 1, 3);
    expect(target).toEqual(hex('00 03 08 09'));
    expect([buffer.position(), source.position()]).toEqual([0, 0]);
    expect(() => buffer.put(3, hex('01 02'))).toThrow(thrown('IndexOutOfBoundsException'));
  });

  it('puts chars in its byte order', () => {
    const buffer = ByteBuffer.allocate(4).putChar('€').order(ByteOrder.LITTLE_ENDIAN).putChar(2, '€');
    expect(buffer.array()).toEqual(hex('20ac ac20'));
    expect(buffer.getChar()).toBe('€');
  });

  it('compares the remaining bytes, as signed', () => {
    const of = (digits: string) => ByteBuffer.wrap(hex(digits));
    expect(of('09 01 ff').position(1).equals(of('01 ff'))).toBe(true);
    expect(of('00').equals(CharBuffer.allocate(1))).toBe(false);
    expect([of('01 ff').compareTo(of('01 01')), of('01').compareTo(of('01 00 00'))]).toEqual([-2, -2]);
    expect(['01', '01 03', '01 02', '01 02 03'].map((other) => of('01 02').mismatch(of(other)))).toEqual([1, 1, -1, 2]);
    expect(of('01 ff').hashCode()).toBe(31 * (31 - 1) + 1);
  });

  it.each([
    ['IllegalArgumentException', (buffer: ByteBuffer) => buffer.putLong(1 as never)],
    ['IllegalArgumentException', (buffer: ByteBuffer) => buffer.putInt('1' as never)],
    ['IllegalArgumentException', (buffer: ByteBuffer) => buffer.put('text' as never)],
    ['IllegalArgumentException', (buffer: ByteBuffer) => buffer.putChar('😀')],
    ['IllegalArgumentException', (buffer: ByteBuffer) => buffer.order('LITTLE_ENDIAN' as never)],
    ['IndexOutOfBoundsException', (buffer: ByteBuffer) => buffer.getInt(0.5)],
    ['NullPointerException', (buffer: ByteBuffer) => buffer.get(null as never)],
  ])('throws %s for a bad argument, and changes nothing (%#)', (name, misuse) => {
    const buffer = ByteBuffer.allocate(8);
    expect(() => misuse(buffer)).toThrow(thrown(name));
    expect(String(buffer)).toBe('ByteBuffer[pos=0 lim=8 cap=8]');
    expect(buffer.array()).toEqual(new Uint8Array(8));
  });
});

describe('CharBuffer', () => {
  it('is a sequence of the remaining chars', () => {
    const buffer = CharBuffer.wrap('abcdef', 1, 5);
    expect([buffer.length(), buffer.charAt(1), String(buffer.subSequence(1, 3))]).toEqual([4, 'c', 'cd']);
    expect(() => buffer.charAt(-1)).toThrow(thrown('IndexOutOfBoundsException'));
  });

  it('shares a Uint16Array, and appends without moving the source', () => {
    const array = new Uint16Array(3);
    const source = CharBuffer.wrap('bc');
    CharBuffer.wrap(array).append('xa', 1, 2).append(source);
    expect([...array, source.position()]).toEqual([97, 98, 99, 0]);
  });

  it('takes a part of a long source in a time that does not depend on the rest', () => {
    const text = 'ab'.repeat(500_000);
    const [chars, source, target] = [[...text], CharBuffer.wrap(text).position(1), CharBuffer.allocate(3)];
    const deadline = performance.now() + 2000;
    let at = 0;
    for (; at < 4000 && performance.now() < deadline; at += 2) {
      target.clear().put(text, at, at + 1);
      target.append(source, at, at + 1).put(chars, at, 1);
    }
    expect([at, String(target.flip())]).toEqual([4000, 'aba']);
  });

  it('reads into another as much as fits', () => {
    const source = CharBuffer.wrap('abc');
    const target = CharBuffer.allocate(2);
    expect([source.read(target), source.read(target.clear()), source.read(target)]).toEqual([2, 1, -1]);
    expect(String(target.flip())).toBe('c');
  });
});

describe('TimeUnit', () => {
  it('converts to finer units exactly', () => {
    const { DAYS } = TimeUnit;
    expect([DAYS.toHours(2), DAYS.toMinutes(2), DAYS.toSeconds(2)]).toEqual([48, 2880, 172_800]);
    expect([DAYS.toMillis(2), DAYS.toMicros(2), DAYS.toNanos(2)]).toEqual([1728e5, 1728e8, 1728e11]);
  });

  it('truncates towards zero in coarser units', () => {
    expect([1999, -1999, -1].map((ms) => TimeUnit.SECONDS.convert(ms, TimeUnit.MILLISECONDS))).toEqual([1, -1, 0]);
    expect([TimeUnit.HOURS.toDays(47), String(TimeUnit.HOURS)]).toEqual([1, 'HOURS']);
  });
});
