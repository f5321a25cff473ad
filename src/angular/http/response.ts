import type { HttpResponseBase } from '@angular/common/http';
import { type Bytes, concatBytes } from '../../buffer/bytes.js';
import { UTF_8 } from '../../text/utf-8.js';

const STATUSES_WITHOUT_BODY = [204, 205, 304];

/** @internal */
export interface BodySource {
  /** Gives `undefined` at the end. */
  read(): Promise<Bytes | undefined>;
  cancel(): void;
}

/** @internal */
export function statusHasBody(status: number): boolean {
  return !STATUSES_WITHOUT_BODY.includes(status);
}

/** @internal The `Response` with the status, headers and URL of `head`. */
export function toResponse(head: HttpResponseBase, source: BodySource): Response {
  const { status, statusText } = head;
  const url = head.url ?? '';
  const headers = new Headers();
  for (const name of head.headers.keys()) {
    for (const value of head.headers.getAll(name) ?? []) headers.append(name, value);
  }
  if (typeof Response !== 'function' || typeof ReadableStream !== 'function') {
    const ok = status >= 200 && status < 300;
    return { ok, status, statusText, headers, url, ...bodyWithoutStreams(source) } as Response;
  }
  const body = statusHasBody(status) ? toStream(source) : null;
  return Object.defineProperty(new Response(body, { status, statusText, headers }), 'url', { value: url });
}

function toStream(source: BodySource): ReadableStream<Bytes> {
  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        const chunk = await source.read();
        if (chunk) controller.enqueue(chunk);
        else controller.close();
      },
      cancel: () => source.cancel(),
    },
    // A stream that fails drops its queue, so it is given none.
    { highWaterMark: 0 },
  );
}

/** Jest's jsdom has no `Response` and no streams. This is as much of a body as a unit test there can use. */
function bodyWithoutStreams(source: BodySource): object {
  const reader = {
    read: () => source.read().then((value) => ({ done: !value, value })),
    cancel: () => Promise.resolve(source.cancel()),
    releaseLock: () => {},
  };
  const text = async (): Promise<string> => {
    const chunks: Bytes[] = [];
    for (let chunk; (chunk = await source.read());) chunks.push(chunk);
    const bytes = concatBytes(chunks);
    return UTF_8.decode(bytes, 0, bytes.length, true)!;
  };
  const json = async (): Promise<unknown> => JSON.parse(await text()) as unknown;
  return { body: { getReader: () => reader, cancel: reader.cancel }, text, json };
}
