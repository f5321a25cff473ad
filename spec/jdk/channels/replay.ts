import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { isObservable, lastValueFrom } from 'rxjs';
import type { CompletionHandler } from 'rx-channels';
import { turn } from '../../support/values.js';

/** What was observed, by name, in the notation of channels.jsonl. */
export type Outcome = Record<string, unknown>;

/** Names in one scenario's outcome, or the whole scenario. */
export type Part = readonly string[] | 'all';

/** Some of the recorded scenarios, by their ids. Each recorded name must be observed, or be in one of the tables. */
export interface Area {
  scenarios: Record<string, (watch: Watch) => Promise<void>>;
  /** Where we differ on purpose, and what we do instead. */
  differences?: Record<string, { reason: string; ours: Outcome }>;
  /** What cannot be asked of a channel here. */
  meaningless?: Record<string, { reason: string; names: Part }>;
  /** What is left to another file. */
  elsewhere?: Record<string, Part>;
}

export const RECORDED = new Map<string, { steps: string; outcome: Outcome }>(
  readFileSync(`${__dirname}/../channels.jsonl`, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .map((scenario) => [scenario.id, scenario]),
);

export const PENDING = { pending: true };

/** A completion handler whose result can be watched like a Future's. */
export class Handler<V = unknown> implements CompletionHandler<V, unknown> {
  readonly attachments: unknown[] = [];
  #resolve!: (result: V) => void;
  #reject!: (error: Error) => void;
  readonly result = new Promise<V>((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));

  constructor() {
    this.result.catch(() => {});
  }

  completed(result: V, attachment: unknown) {
    this.attachments.push(attachment);
    this.#resolve(result);
  }

  failed(error: Error, attachment: unknown) {
    this.attachments.push(attachment);
    this.#reject(error);
  }
}

/** Gives loopback the time to deliver what has been sent, in turns of the event loop. */
export async function settle() {
  for (let turns = 0; turns < 20; turns++) await turn();
}

/** Collects a scenario's outcome, as the recorder did. */
export class Watch {
  readonly outcome: Outcome = {};
  readonly #expected: Outcome;

  constructor(expected: Outcome) {
    this.#expected = expected;
  }

  /**
   * Makes each call in turn, and notes how it ends. A Future or a `Handler` gives `completed`, `failed` or `pending`.
   * An Observable or a promise stands for a call that blocks in Java, and gives a plain value or `throws`.
   */
  async see(calls: Record<string, () => unknown>) {
    for (const [name, call] of Object.entries(calls)) this.outcome[name] = await this.#observe(name, call);
  }

  async #observe(name: string, call: () => unknown) {
    try {
      const value = call();
      const result = value instanceof Handler ? value.result : isFuture(value) ? value : undefined;
      if (!result) return plain(await (isObservable(value) ? lastValueFrom(value) : value));
      const delivery = result.then(
        (completed) => ({ completed: plain(completed ?? null) }),
        (error) => fault('failed', error),
      );
      // What should be delivered has until the test times out.
      if (!isDeepStrictEqual(this.#expected[name], PENDING)) return await delivery;
      return await Promise.race([delivery, settle().then(() => PENDING)]);
    } catch (error) {
      return fault('throws', error as Error);
    }
  }
}

/** Starts an operation in its handler form, and returns the handler for `see`. */
export function handled(start: (handler: Handler) => void) {
  const handler = new Handler();
  start(handler);
  return handler;
}

const isFuture = (value: unknown): value is PromiseLike<unknown> => typeof Object(value).isCancelled === 'function';

function plain(value: unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, plain);
  return value === undefined || (typeof value === 'object' && value !== null) ? 'ok' : value;
}

/** Node's own errors are left out as causes, since Java has nothing like them. */
function fault(how: 'throws' | 'failed', error: Error) {
  const cause = (error.cause as Error | undefined)?.name;
  const name = error.name.endsWith('Exception') ? error.name : error.stack;
  return cause?.endsWith('Exception') ? { [how]: name, cause } : { [how]: name };
}

/** Declares a test for each scenario of `area`, which compares its outcome with the recording. */
export function replay({ scenarios, differences = {}, meaningless = {}, elsewhere = {} }: Area) {
  test.each(Object.keys(scenarios))('%s', async (id) => {
    const expected = { ...RECORDED.get(id)!.outcome };
    for (const name of [meaningless[id]?.names ?? [], elsewhere[id] ?? []].flat()) {
      expect(Object.keys(expected)).toContain(name);
      delete expected[name];
    }
    for (const [name, ours] of Object.entries(differences[id]?.ours ?? {})) {
      expect(Object.keys(expected)).toContain(name);
      expect(ours).not.toEqual(expected[name]);
      expected[name] = ours;
    }
    const watch = new Watch(expected);
    await scenarios[id](watch);
    expect(watch.outcome).toEqual(expected);
  });

  test('its tables speak only of recorded scenarios, and each difference is replayed', () => {
    expect(Object.keys({ ...meaningless, ...elsewhere }).filter((id) => !RECORDED.has(id))).toEqual([]);
    expect(Object.keys(differences).filter((id) => !(id in scenarios))).toEqual([]);
  });
}
