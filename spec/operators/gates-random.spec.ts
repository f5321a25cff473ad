import fc from 'fast-check';
import { pauseWhile, pullMap } from 'rx-channels';
import { testChannel } from 'rx-channels/testing';
import * as rx from 'rxjs';

type Stage = (scheduler: rx.SchedulerLike) => rx.MonoTypeOperatorFunction<string>;

const joined = rx.map((items: string[]) => items.join('+'));

/** Each hands an item on, if at all, within the call that brought it. */
const SYNCHRONOUS: Record<string, Stage> = {
  map: () => rx.map((item) => `${item}.`),
  filter: () => rx.filter((_, index) => index % 3 !== 1),
  scan: () => rx.scan((last, item) => last.slice(-1) + item),
  skip: () => rx.skip(2),
  take: () => rx.take(25),
  distinct: () => rx.distinctUntilChanged((a, b) => a.at(-1) === b.at(-1)),
  bufferCount: () => rx.pipe(rx.bufferCount(3), joined),
  pairwise: () => rx.pipe(rx.pairwise(), joined),
  doubled: () => rx.concatMap((item) => [item, `${item}'`]),
  switchMap: () => rx.switchMap((item) => rx.of(item)),
  groupBy: () =>
    rx.pipe(
      rx.groupBy((item) => item.length % 2),
      rx.mergeAll(),
    ),
  retry: () => rx.retry(1),
  catchError: () => rx.catchError(() => rx.EMPTY),
  takeUntil: () => rx.takeUntil(rx.NEVER),
  merge: () => rx.mergeWith(rx.EMPTY),
  concat: () => rx.concatWith(rx.of('end')),
  startWith: () => rx.startWith('start'),
  pullMap: () => pullMap((item) => [item]),
  pauseWhile: () => pauseWhile(rx.of(false)),
};

/** Each hands its items on later, in order, and what it emits does not depend on when they come. */
const DELAYING: Record<string, Stage> = {
  delay: (scheduler) => rx.delay(2, scheduler),
  observeOn: (scheduler) => rx.observeOn(scheduler),
  ordered: (scheduler) =>
    pullMap((item) => rx.timer(item.length % 4, scheduler).pipe(rx.map(() => item)), { concurrency: 3, ordered: true }),
  toggled: (scheduler) =>
    pauseWhile(
      rx.timer(1, 3, scheduler).pipe(
        rx.map((n) => n % 2 === 0),
        rx.take(9),
      ),
    ),
};

const STAGES = { ...SYNCHRONOUS, ...DELAYING };
const LINE = 3;
const WORK = 50;

/** Sends 60 lines through the stages and then `last`. A chunk of `perChunk` lines arrives every 20 frames. */
function run(names: string[], perChunk: number, last: 'concatMap' | 'pullMap') {
  const scheduler = new rx.VirtualTimeScheduler(undefined, Infinity);
  const lines = Array.from({ length: 60 }, (_, i) => `${10 + i}\n`);
  const chunks$ = rx.from(lines).pipe(
    rx.bufferCount(perChunk),
    rx.map((chunk) => chunk.join('')),
  );
  const channel = testChannel(
    scheduler,
    chunks$.pipe(rx.concatMap((chunk) => rx.of(chunk).pipe(rx.delay(20, scheduler)))),
  );
  const items: string[] = [];
  /** How many lines had been consumed as each item arrived at `last`, and as its work began and ended. */
  const taken = { arrived: [] as number[], began: [] as number[], ended: [] as number[] };
  const note = (when: number[]) => () => void when.push(channel.consumed / LINE);
  const work = (item: string) => {
    note(taken.began)();
    return rx.timer(WORK, scheduler).pipe(
      rx.tap(note(taken.ended)),
      rx.map(() => item),
    );
  };
  names
    .reduce((source$, name) => source$.pipe(STAGES[name](scheduler)), channel.lines$() as rx.Observable<string>)
    .pipe(rx.tap(note(taken.arrived)), last === 'pullMap' ? pullMap(work) : rx.concatMap(work))
    .subscribe({ next: (item) => items.push(item), complete: () => items.push('completed') });
  scheduler.flush();
  return { items, ...taken };
}

const pipelines = (stages: object) => fc.array(fc.constantFrom(...Object.keys(stages)), { maxLength: 6 });
const SEEDED = { seed: 71, numRuns: 200 };

describe('a gate at the end of a random pipeline', () => {
  it('gives the items that concatMap gives', () => {
    const property = fc.property(pipelines(STAGES), fc.integer({ min: 1, max: 60 }), (names, perChunk) => {
      expect(run(names, perChunk, 'pullMap').items).toEqual(run(names, perChunk, 'concatMap').items);
    });
    fc.assert(property, SEEDED);
  });

  it('takes no line ahead through synchronous operators', () => {
    // An item that a source of its own emits does not pause the channel, until a line follows it.
    const { startWith: _, ...stages } = SYNCHRONOUS;
    const property = fc.property(pipelines(stages), fc.integer({ min: 1, max: 60 }), (names, perChunk) => {
      expect(run(names, perChunk, 'pullMap').ended).toEqual(run(names, perChunk, 'concatMap').arrived);
    });
    fc.assert(property, SEEDED);
  });

  it('takes nothing more once an item has reached it through a timer', () => {
    const property = fc.property(pipelines(STAGES), fc.integer({ min: 1, max: 6 }), (names, perChunk) => {
      const { began, ended } = run([...names, 'delay'], perChunk, 'pullMap');
      expect(ended).toEqual(began);
    });
    fc.assert(property, SEEDED);
  });
});
