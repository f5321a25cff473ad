import fc from 'fast-check';
import { textScrollback } from 'rx-channels';
import { from, lastValueFrom } from 'rxjs';
import { marbles } from '../support/marbles.js';

const shown = (pieces: string[], count = 10) =>
  lastValueFrom(from(pieces).pipe(textScrollback(count)), { defaultValue: [] });

describe('textScrollback', () => {
  it('shows the unfinished line as it grows, once a frame, among the last lines', () => {
    marbles(({ animate, cold, expectObservable }) => {
      animate('             ---x--x--x--x');
      const source$ = cold('-ab-c--d--e--|', { a: 'one\nt', b: 'w', c: 'o\n', d: '', e: '> ' });
      const lines = { 1: ['one', 'tw'], 2: ['one', 'two'], 3: ['two', '> '] };
      expectObservable(source$.pipe(textScrollback(2))).toBe('---1--2-----3|', lines);
    });
  });

  it.each(['|', '#'])('gives up the waiting text at %s, without waiting for a frame', (end) => {
    marbles(({ animate, cold, expectObservable }) => {
      animate('-------x');
      expectObservable(cold(`-ab${end}`).pipe(textScrollback(2))).toBe(`---(1${end})`, { 1: ['ab'] });
    });
  });

  it.each([
    [['\r10%\r50%'], ['50%']],
    [['50%\r'], ['50%']],
    [['a long line\r', '', 'b'], ['b']],
    [['a\r', '\nb\r\r\n'], [...'ab']],
    [['a\n\n'], ['a', '']],
    [['\x1b[31mred\u2028\x1b[0m'], ['\x1b[31mred\u2028\x1b[0m']],
  ])('shows %j as %j', async (pieces, lines) => {
    expect(await shown(pieces)).toEqual(lines);
  });

  it('shows the same lines however the text is cut', async () => {
    const piece = fc.string({ unit: fc.constantFrom('a', 'b', '\r', '\n'), maxLength: 5 });
    const property = fc.asyncProperty(fc.array(piece), fc.integer({ min: 1, max: 4 }), async (pieces, count) => {
      const rows = pieces.join('').split('\n');
      const lines = rows.map((row) => row.split('\r').findLast(Boolean) ?? '');
      if (lines.at(-1) === '') lines.pop();
      expect(await shown(pieces, count)).toEqual(lines.slice(-count));
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('keeps the last 65,536 characters of a line, and never half a surrogate pair', async () => {
    const pieces = Array.from({ length: 50_000 }, (_, index) => `${index},`);
    const end = pieces.join('').slice(-65_536);
    expect(await shown([...pieces, '\n', pieces.join('')])).toEqual([end, end]);
    expect(await shown([`${'😀'.repeat(40_000)}!`])).toEqual([`${'😀'.repeat(32_767)}!`]);
  });

  it('refuses a bad count, and bytes', async () => {
    expect(() => textScrollback(0)).toThrow('count must be a whole number from 1 up');
    await expect(shown([new Uint8Array(1) as never])).rejects.toThrow('must be a string, such as fetchText$');
  });
});
