import { lastValueFrom, type Observable, toArray } from 'rxjs';

export const one = <T>(source$: Observable<T>) => lastValueFrom(source$);

export const all = <T>(source$: Observable<T>) => lastValueFrom(source$.pipe(toArray()));

/** The error that `source` ends with. The test fails if there is none. */
export async function errorOf(source: Observable<unknown> | PromiseLike<unknown>) {
  try {
    await ('subscribe' in source ? all(source) : source);
  } catch (error) {
    return error as Error & Record<string, unknown>;
  }
  throw new Error('Expected an error, but there was none.');
}

/** Subscribes, and keeps what happens for the test to look at. */
export function record<T>(source$: Observable<T>) {
  const seen = { values: [] as T[], error: undefined as Error | undefined, isComplete: false };
  const subscription = source$.subscribe({
    next: (value) => seen.values.push(value),
    error: (error) => (seen.error = error),
    complete: () => (seen.isComplete = true),
  });
  return Object.assign(seen, { unsubscribe: () => subscription.unsubscribe() });
}

export const bytes = (text: string, encoding: BufferEncoding = 'utf8') => Uint8Array.from(Buffer.from(text, encoding));

export const hex = (digits: string) => bytes(digits.replaceAll(' ', ''), 'hex');

export const text = (data: Uint8Array | null) => data && Buffer.from(data).toString();

/** Lets everything that is ready be delivered. It waits for no time. */
export const turn = () => new Promise((resolve) => setImmediate(resolve));
