// A language model's reply, in each of the three shapes that servers use. Each method gives pieces of text.
import { Injectable } from '@angular/core';
import { ndjson, sse } from 'rx-channels';
import { injectFetch } from 'rx-channels/angular/http';
import { fetchText$, fetchValues$ } from 'rx-channels/web';
import { concatWith, map, type Observable, takeWhile, throwError } from 'rxjs';

/** A response can end cleanly in the middle of a reply, as when a proxy gives up. Only the last message tells. */
const cutShort$ = throwError(() => new Error('The reply ended early.'));

@Injectable({ providedIn: 'root' })
export class ChatService {
  readonly #options = { fetch: injectFetch() };

  /** Server-sent events: `data: {"text":"Hel"}`, and at last `data: [DONE]`. */
  fromEvents$(question: string): Observable<string> {
    return fetchValues$(sse({ unfinished: 'deliver' }), '/api/chat/events', post(question), this.#options).pipe(
      concatWith(cutShort$),
      takeWhile(({ data }) => data !== '[DONE]'),
      map(({ data }) => (JSON.parse(data) as { text?: string }).text ?? ''),
    );
  }

  /** NDJSON: `{"text":"Hel"}`, and at last `{"done":true}`. */
  fromNdjson$(question: string): Observable<string> {
    const codec = ndjson<{ text?: string; done?: boolean }>();
    return fetchValues$(codec, '/api/chat/ndjson', post(question), this.#options).pipe(
      concatWith(cutShort$),
      takeWhile(({ done }) => !done, true),
      map(({ text }) => text ?? ''),
    );
  }

  /** Plain text. */
  fromText$(question: string): Observable<string> {
    return fetchText$('/api/chat/text', post(question), this.#options);
  }
}

function post(question: string): RequestInit {
  return { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify({ question }) };
}
