// What the programs of this folder share. They run on other runtimes and in browsers, so they cannot use Jest.
import { lastValueFrom, type Observable, toArray } from 'rxjs';

/** Each job succeeds, or throws. */
export type Jobs = Record<string, () => Promise<void>>;

/** What the spec has set up for a program. */
export interface Setting {
  /** The address of the server of `web-server.ts`. */
  readonly url: string;
  /** The port of the server of `socket-server.ts`, whose certificate is that of `tls`. */
  readonly port: number;
  readonly tls: { readonly ca: string; readonly key: string; readonly cert: string };
}

/** Enough to fill a socket's buffers several times over. */
export const LINES = Array.from({ length: 30_000 }, (_, i) => `line ${i}: naïve 日本語`);
export const TEXT = `${LINES.join('\n')}\n`;

const PATIENCE = 20_000;

export const one = <T>(source$: Observable<T>) => lastValueFrom(source$);
export const all = <T>(source$: Observable<T>) => lastValueFrom(source$.pipe(toArray()));

export function same(actual: unknown, expected: unknown) {
  const [got, wanted] = [actual, expected].map((value) => String(JSON.stringify(value)));
  if (got !== wanted) throw new Error(`Got ${got.slice(0, 200)} (${got.length}), not ${wanted.slice(0, 200)}`);
}

/** Checks that `work` fails with an error of this name. Any other error is the job's own. */
export async function fails(work: Promise<unknown>, name: string) {
  const outcome = await work.then(
    (value) => new Error(`Got ${JSON.stringify(value)?.slice(0, 200)}, not ${name}`),
    (error: Error) => error,
  );
  if (outcome.name !== name) throw outcome;
}

/** For each job: 'works', 'refused' for an `UnsupportedOperationException`, or what went wrong. */
export async function outcomesOf(jobs: Jobs) {
  const outcomes: Record<string, string> = {};
  for (const [name, job] of Object.entries(jobs)) {
    let timer: ReturnType<typeof setTimeout> | undefined;
    outcomes[name] = await Promise.race([
      new Promise<string>((resolve) => (timer = setTimeout(() => resolve('hangs'), PATIENCE))),
      job().then(
        () => 'works',
        (error: Error) => (error.name === 'UnsupportedOperationException' ? 'refused' : String(error)),
      ),
    ]);
    clearTimeout(timer);
  }
  return outcomes;
}
