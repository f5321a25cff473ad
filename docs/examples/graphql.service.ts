// An Angular service for GraphQL over a WebSocket, in the protocol graphql-transport-ws. Provide its socket with
// { provide: GRAPHQL, useValue: { open$: webSocketChannel$(url, { protocols: 'graphql-transport-ws' }) } }.
import { DestroyRef, inject, Injectable, InjectionToken } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { type ByteChannel, json, reconnecting } from 'rx-channels';
import { concatMap, EMPTY, noop, type Observable, of, type SchedulerLike, throwError } from 'rxjs';

export const GRAPHQL = new InjectionToken<{ open$: Observable<ByteChannel>; scheduler?: SchedulerLike }>('GRAPHQL');

type Message = { type: string; id?: string; payload?: unknown };

const subscribe = (id: number, payload: object): Message => ({ type: 'subscribe', id: String(id), payload });
const complete = (id: number): Message => ({ type: 'complete', id: String(id) });
const isLast = ({ type }: Message) => type !== 'next';

@Injectable({ providedIn: 'root' })
export class GraphQlService {
  readonly #connection = reconnecting(inject(GRAPHQL).open$, json<Message>(), {
    handshake: (wire) => wire.request$({ type: 'connection_init' }, ({ type }) => (type === 'ping' ? 'no' : 'last')),
    replyId: ({ id }) => id,
    cancel: complete,
    heartbeat: { every: 15_000, message: () => ({ type: 'ping' }), timeout: 40_000 },
    scheduler: inject(GRAPHQL).scheduler,
  });
  /** For a banner: `@if (graphQl.state().status === 'waiting') { Reconnecting… }`. */
  readonly state = toSignal(this.#connection.state$, { requireSync: true });

  constructor() {
    const pong$ = (ping: Message) => this.#connection.reply$(ping, { type: 'pong' });
    // A pong whose connection is lost is not needed, and `state` shows why a connection has given up.
    const answer = (item: Message) => item.type === 'ping' && pong$(item).subscribe({ error: noop });
    this.#connection.values$().subscribe({ next: answer, error: noop });
    inject(DestroyRef).onDestroy(() => this.#connection.close());
  }

  /** A query or a mutation. It is sent once, and fails with `ConnectionLostException` if its answer is lost. */
  execute$<T>(query: string, variables?: object): Observable<T> {
    const replies$ = this.#connection.replies$((id) => subscribe(id, { query, variables }), isLast);
    return replies$.pipe(concatMap(data$<T>));
  }

  /** A subscription. It is made again on each new connection. */
  subscribe$<T>(query: string, variables?: object): Observable<T> {
    const start = (id: number) => subscribe(id, { query, variables });
    const matches = (item: Message, id: number) => item.id === String(id);
    return this.#connection.multiplex$({ start, stop: complete, matches, isLast }).pipe(concatMap(data$<T>));
  }
}

function data$<T>({ type, payload }: Message): Observable<T> {
  if (type === 'complete') return EMPTY;
  const { data, errors } = (type === 'error' ? { errors: payload } : payload) as { data: T; errors?: Error[] };
  return errors ? throwError(() => new Error(errors[0]?.message, { cause: errors })) : of(data);
}
