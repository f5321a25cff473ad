/** @jest-environment jsdom */
import { settle } from './harness.js';
import { XhrFactory } from '@angular/common';
import {
  HttpContext,
  HttpContextToken,
  type HttpDownloadProgressEvent,
  HttpEventType,
  HttpHeaderResponse,
  HttpHeaders,
  type HttpInterceptorFn,
  HttpResponse,
  provideHttpClient,
  withInterceptors,
} from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting, type TestRequest } from '@angular/common/http/testing';
import { effect, provideZonelessChangeDetection, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { injectFetch, type InjectFetchOptions, provideStreamingHttp } from 'rx-channels/angular/http';
import { fetchText$ } from 'rx-channels/web';
import { EMPTY, map, of, retry, throwError } from 'rxjs';

function setUp(interceptors: HttpInterceptorFn[] = [], options?: InjectFetchOptions) {
  const http = [provideHttpClient(withInterceptors(interceptors)), provideHttpClientTesting(), provideStreamingHttp()];
  TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection(), http] });
  const fetch = TestBed.runInInjectionContext(() => injectFetch(options));
  const server = TestBed.inject(HttpTestingController);
  const seen: unknown[] = [];
  const read = () =>
    fetchText$('/chat', undefined, { fetch }).subscribe({
      next: (piece) => seen.push(piece),
      error: (error) => seen.push(error),
      complete: () => seen.push('end'),
    });
  return { fetch, server, read, seen, next: () => server.expectOne('/chat') };
}

async function progress(request: TestRequest, partialText: string, status?: number) {
  if (status) request.event(new HttpHeaderResponse({ status }));
  request.event({ type: HttpEventType.DownloadProgress, loaded: 0, partialText } as HttpDownloadProgressEvent);
  await settle();
}

const retryOnce: HttpInterceptorFn = (request, next) => next(request).pipe(retry(1));
const TOO_MANY = { status: 429, statusText: 'Too Many Requests', headers: { 'Retry-After': '7' } };
const failure = (name: string, text: string) =>
  expect.objectContaining({ name, message: expect.stringContaining(text) });

describe('injectFetch with HttpTestingController, where there is no Response', () => {
  it('gives each piece once, never half a surrogate pair, and then the rest of the final body', async () => {
    expect(globalThis).not.toHaveProperty('Response');
    const { read, seen, next } = setUp();
    read();
    const request = next();
    for (const text of ['Hé', 'Hé', 'Héllo \ud83d']) await progress(request, text);
    request.flush('Héllo 😀!');
    await settle();
    expect(seen).toEqual(['Hé', 'llo ', '😀!', 'end']);
  });

  it('answers with the status, headers and body', async () => {
    const { fetch, next } = setUp();
    const pending = fetch('/chat');
    next().flush({ reason: 'quota' }, TOO_MANY);
    const response = await pending;
    expect([response.ok, response.status, response.headers.get('retry-after')]).toEqual([false, 429, '7']);
    expect(await response.json()).toEqual({ reason: 'quota' });
  });

  it("never gives an error's body as text", async () => {
    const { read, seen, next } = setUp();
    read();
    const request = next();
    await progress(request, 'Slow', 429);
    request.flush('Slow down', TOO_MANY);
    await settle();
    expect(seen).toEqual([expect.objectContaining({ name: 'HttpStatusException', status: 429, body: 'Slow down' })]);
  });

  it.each([
    ['an error status', 429, 'Slow down'],
    ['a 200 that had no text yet', 200, ''],
  ])('counts only the attempt that follows %s', async (_, status, text) => {
    const { read, seen, next } = setUp([retryOnce]);
    read();
    const first = next();
    await progress(first, text, status);
    first.error(new ProgressEvent('error'));
    const second = next();
    await progress(second, 'Hi');
    second.flush('Hi');
    await settle();
    expect(seen).toEqual(['Hi', 'end']);
  });

  it('fails the body at a retry after text was delivered, and cancels the retry', async () => {
    const { read, seen, next } = setUp([retryOnce]);
    read();
    const first = next();
    await progress(first, 'Hel');
    first.error(new ProgressEvent('error'));
    await settle();
    expect([seen, next().cancelled]).toEqual([['Hel', failure('SocketException', 'retried after')], true]);
  });

  it('gives the text that came just before a cut, and then fails', async () => {
    const { read, seen, next } = setUp();
    read();
    const request = next();
    void progress(request, 'Hel');
    request.error(new ProgressEvent('error'));
    await settle();
    expect(seen).toEqual(['Hel', failure('SocketException', 'connection failed')]);
  });

  it('fails if an interceptor replaces a body that is partly delivered', async () => {
    const replace: HttpInterceptorFn = (request, next) =>
      next(request).pipe(map((event) => (event instanceof HttpResponse ? event.clone({ body: 'Other' }) : event)));
    const { read, seen, next } = setUp([replace]);
    read();
    const request = next();
    await progress(request, 'Hel');
    request.flush('Hello');
    await settle();
    expect(seen).toEqual(['Hel', failure('SocketException', 'does not begin with')]);
  });

  it.each<[string, HttpInterceptorFn, unknown[]]>([
    ['answers', () => of(new HttpResponse({ body: 'cached' })), ['cached', 'end']],
    ['fails', () => throwError(() => new Error('Signed out')), [failure('ConnectException', 'Signed out')]],
    [
      'fails with an error that has a cause of its own',
      () => throwError(() => new RangeError('Signed out', { cause: 401 })),
      [expect.objectContaining({ name: 'ConnectException', cause: failure('RangeError', 'Signed out') })],
    ],
    ['only completes', () => EMPTY, [failure('ConnectException', 'without a response')]],
  ])('ends when an interceptor %s', async (_, interceptor, expected) => {
    const { read, seen } = setUp([interceptor]);
    read();
    await settle();
    expect(seen).toEqual(expected);
  });

  it.each(['', 'Hel'])('cancels the request on unsubscription after %j', async (text) => {
    const { read, next } = setUp();
    const subscription = read();
    const request = next();
    await progress(request, text);
    subscription.unsubscribe();
    expect(request.cancelled).toBe(true);
  });

  it("rejects with the signal's reason, and sends nothing if it is already aborted", async () => {
    const { fetch, server, next } = setUp();
    const controller = new AbortController();
    const pending = fetch('/chat', controller);
    controller.abort('enough');
    await expect(pending).rejects.toBe('enough');
    expect(next().cancelled).toBe(true);
    await expect(fetch('/chat', controller)).rejects.toBe('enough');
    server.verify();
  });

  it('refuses a Range, and a GET with a body, before sending', async () => {
    const { fetch, server } = setUp();
    await expect(fetch('/chat', { headers: { range: 'bytes=5-' } })).rejects.toThrow('Add provideStreamingHttp()');
    await expect(fetch('/chat', { body: 'a' })).rejects.toThrow('A GET request cannot have a body');
    server.verify();
  });

  it("shows a test the request's options", () => {
    const { fetch, next } = setUp();
    void fetch('/chat', { credentials: 'omit', redirect: 'error' }).catch(() => {});
    expect(next().request).toMatchObject({ credentials: 'omit', redirect: 'error' });
  });

  it('gives interceptors a context of their own, and is not cached for hydration', () => {
    const tries = new HttpContextToken(() => 0);
    const count: HttpInterceptorFn = (request, next) => {
      request.context.set(tries, request.context.get(tries) + 1);
      return next(request.clone({ headers: new HttpHeaders({ Tries: request.context.get(tries) }) }));
    };
    const { read, next } = setUp([count], { context: new HttpContext().set(tries, 5) });
    for (let call = 0; call < 2; call++) {
      read();
      const { request } = next();
      expect([request.headers.get('Tries'), request.transferCache]).toEqual(['6', false]);
    }
  });

  it('does not make an effect follow the signals that an interceptor reads', () => {
    const token = signal('a');
    const { fetch, server } = setUp([(request, next) => (token(), next(request))]);
    TestBed.runInInjectionContext(() => effect(() => void fetch('/chat')));
    TestBed.tick();
    token.set('b');
    TestBed.tick();
    expect(server.match('/chat')).toHaveLength(1);
  });

  it('needs an injection context or an injector', () => {
    expect(() => injectFetch()).toThrow('injectFetch() can only be used within an injection context');
  });
});

describe('injectFetch over XHR', () => {
  it.each<RequestInit>([
    { credentials: 'omit' },
    { integrity: 'sha256-AAAA' },
    { mode: 'same-origin' },
    { redirect: 'error' },
    { referrer: '' },
    { referrerPolicy: 'no-referrer' },
  ])('refuses %j, which XHR would ignore', async (init) => {
    const build = jest.fn();
    const xhr = { provide: XhrFactory, useValue: { build } };
    TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection(), provideHttpClient(), xhr] });
    await expect(TestBed.runInInjectionContext(injectFetch)('/chat', init)).rejects.toEqual(
      failure('UnsupportedOperationException', Object.keys(init)[0]),
    );
    expect(build).not.toHaveBeenCalled();
  });
});
