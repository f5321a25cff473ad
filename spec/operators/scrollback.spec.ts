import fc from 'fast-check';
import { Channels, scrollback } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import { from, type Observable, Subject } from 'rxjs';
import { marbles } from '../support/marbles.js';
import { all, one, record } from '../support/values.js';

describe('scrollback', () => {
  it('emits the last lines at each frame that has new ones', () => {
    marbles(({ animate, cold, expectObservable }) => {
      animate('              ----x---x---x---x');
      const source$ = cold(' -ab--cde------f---|');
      const expected = '     ----1---2-------3-|';
      expectObservable(source$.pipe(scrollback(3))).toBe(expected, { 1: [...'ab'], 2: [...'cde'], 3: [...'def'] });
    });
  });

  it.each([
    ['completion', '|'],
    ['an error', '#'],
  ])('gives up the waiting lines at %s, without waiting for a frame', (_, end) => {
    marbles(({ animate, cold, expectObservable }) => {
      animate('--x------x');
      expectObservable(cold(`-a-bc${end}`).pipe(scrollback(2))).toBe(`--1--(2${end})`, { 1: ['a'], 2: ['b', 'c'] });
    });
  });

  it('takes batches, and emits nothing for an empty one', () => {
    marbles(({ animate, cold, expectObservable }) => {
      animate('-x-x-x-x');
      const source$ = cold('a-b-c-|', { a: [], b: [...'123'], c: [] as string[] });
      expectObservable(source$.pipe(scrollback(2))).toBe('---x--|', { x: ['2', '3'] });
    });
  });

  it('has frames of 16 ms in a marble test without animate', () => {
    marbles(({ cold, expectObservable, scheduler }) => {
      const lines$ = testChannel(scheduler, cold('a 9ms b', { a: 'one\ntw', b: 'o\n' })).lines$();
      expectObservable(lines$.pipe(scrollback(5))).toBe('16ms x', { x: ['one', 'two'] });
    });
  });

  it('stops its source and its frame on unsubscription, and starts afresh for each subscriber', () => {
    marbles(({ animate, hot, expectObservable, expectSubscriptions }) => {
      animate('            --x---x');
      const source = hot(' -a-b-c-');
      const last$ = source.pipe(scrollback(5));
      expectObservable(last$, '^---!').toBe('--x', { x: ['a'] });
      expectObservable(last$, '----^').toBe('------x', { x: ['c'] });
      expectSubscriptions(source.subscriptions).toBe(['^---!', '----^']);
    });
  });

  it('emits where there is no requestAnimationFrame', async () => {
    expect(globalThis.requestAnimationFrame).toBeUndefined();
    const source = new Subject<string>();
    const first = new Promise((resolve) => source.pipe(scrollback(2)).subscribe(resolve));
    for (const line of 'abc') source.next(line);
    expect(await first).toEqual(['b', 'c']);
  });

  it('is the end of its input, however that is cut into lines and batches', async () => {
    const input = fc.array(fc.oneof(fc.string(), fc.array(fc.string())));
    await fc.assert(
      fc.asyncProperty(input, fc.integer({ min: 1, max: 12 }), async (items, count) => {
        const last = items.flat().slice(-count);
        expect(await all(from(items).pipe(scrollback(count)))).toEqual(last.length > 0 ? [last] : []);
      }),
      { seed: 1 },
    );
  });

  it('has the type of its lines, batched or not', async () => {
    const channel = Channels.newChannel('a\nb\nc');
    const last$: Observable<string[]> = channel.lines$().batches().pipe(scrollback(2));
    const rows$: Observable<{ id: number }[]> = from([{ id: 1 }, { id: 2 }]).pipe(scrollback(1));
    expect([await one(last$), await one(rows$)]).toEqual([['b', 'c'], [{ id: 2 }]]);
  });

  it.each([0, -1, 1.5, Infinity, NaN])('refuses a count of %p', (count) => {
    expect(() => scrollback(count)).toThrow(`count must be a whole number from 1 up, not ${count}.`);
  });

  describe('with the frames of a browser', () => {
    const frames = new Map<number, FrameRequestCallback>();
    let requests = 0;
    const paint = () => {
      const due = [...frames.values()];
      frames.clear();
      for (const callback of due) callback(0);
    };

    beforeEach(() => {
      requests = 0;
      globalThis.requestAnimationFrame = (callback) => (frames.set(++requests, callback), requests);
      globalThis.cancelAnimationFrame = (id) => void frames.delete(id);
    });
    afterEach(() => {
      Reflect.deleteProperty(globalThis, 'requestAnimationFrame');
      Reflect.deleteProperty(globalThis, 'cancelAnimationFrame');
    });

    it('piles nothing up in a hidden tab', () => {
      const source = new Subject<number>();
      const seen = record(source.pipe(scrollback(2)));
      for (let line = 1; line <= 10_000; line++) source.next(line);
      expect([requests, seen.values]).toEqual([1, []]);
      paint();
      expect([frames.size, seen.values]).toEqual([0, [[9_999, 10_000]]]);
    });

    it.each(['unsubscription', 'completion'])('leaves no frame behind after %s', (end) => {
      const source = new Subject<string>();
      const seen = record(source.pipe(scrollback(2)));
      source.next('a');
      expect(frames.size).toBe(1);
      if (end === 'completion') source.complete();
      else seen.unsubscribe();
      expect(frames.size).toBe(0);
    });

    it('keeps a line that its own emission causes for the next frame, whatever is done to the array', () => {
      const source = new Subject<string>();
      const seen: string[] = [];
      source.pipe(scrollback(3)).subscribe((lines) => {
        if (seen.push(lines.splice(0).join()) === 1) source.next('b');
      });
      source.next('a');
      paint();
      expect(seen).toEqual(['a']);
      paint();
      expect(seen).toEqual(['a', 'a,b']);
    });
  });
});
