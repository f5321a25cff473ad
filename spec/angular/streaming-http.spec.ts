import '@angular/compiler';
import {
  FetchBackend,
  HttpBackend,
  HttpClient,
  HttpContext,
  HttpErrorResponse,
  type HttpEvent,
  type HttpInterceptorFn,
  HttpResponse,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withRequestsMadeViaParent,
} from '@angular/common/http';
import {
  ApplicationRef,
  createEnvironmentInjector,
  DOCUMENT,
  EnvironmentInjector,
  type EnvironmentProviders,
  inject,
  type Provider,
  provideZonelessChangeDetection,
} from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { BrowserTestingModule, platformBrowserTesting } from '@angular/platform-browser/testing';
import { injectFetch, provideStreamingHttp } from 'rx-channels/angular/http';
import { concatMap, firstValueFrom, map, type Observable, of, retry, shareReplay, tap } from 'rxjs';
import { afterTest } from '../support/resources.js';
import { turn } from '../support/values.js';
import { httpServer } from '../web/servers.js';

TestBed.initTestEnvironment(BrowserTestingModule, platformBrowserTesting());

function fetchWith(interceptors: HttpInterceptorFn[] = [], more: (Provider | EnvironmentProviders)[] = STREAMING) {
  const http = provideHttpClient(withFetch(), withInterceptors(interceptors));
  // These tests need Node's fetch and streams, which jsdom would hide.
  const document = { provide: DOCUMENT, useValue: { cookie: '', querySelectorAll: () => [] } };
  TestBed.configureTestingModule({ providers: [provideZonelessChangeDetection(), document, http, more] });
  return TestBed.runInInjectionContext(injectFetch);
}

const STREAMING = [provideStreamingHttp()];
const RANGE = { headers: { Range: 'bytes=1-' } };
const header =
  (name: string): HttpInterceptorFn =>
  (request, next) =>
    next(request.clone({ setHeaders: { [name]: 'yes' } }));

describe.each([
  ['with provideStreamingHttp', STREAMING],
  ['without it', []],
])('injectFetch %s', (_, providers) => {
  it('sends each kind of body as fetch does', async () => {
    const { url, visits } = await httpServer(({ response }) => response.end());
    const form = new FormData();
    form.set('a', 'b');
    const bytes = new TextEncoder().encode('abcdef');
    const post = (body?: BodyInit, init?: object): [string, RequestInit] => [url, { method: 'POST', body, ...init }];
    const calls: (() => Parameters<typeof fetch>)[] = [
      ...[undefined, '', 'é', new URLSearchParams({ a: 'b c' }), form].map((body) => () => post(body)),
      ...[bytes.subarray(1, 3), bytes.buffer, new DataView(bytes.buffer, 2)].map((body) => () => post(body)),
      () => post(new Blob(['a'], { type: 'text/csv' })),
      () => post('{}', { headers: [['content-type', 'application/json']] }),
      () => post(new Blob(['a']).stream(), { duplex: 'half' }),
      () => [new Request(...post('a'))],
      () => [new Request(...post('a')), { method: 'PUT', body: 'b', headers: undefined }],
      () => [new URL(url)],
    ];
    const sentBy = async (send: typeof fetch) => {
      for (const call of calls) await send(...call());
      const sent = visits
        .splice(0)
        .map(({ request: { method, headers }, body }) => [method, headers.accept, headers['content-type'], body]);
      return JSON.stringify(sent).replace(/-+formdata-undici-\d+/g, 'boundary');
    };
    expect(await sentBy(fetchWith([], providers))).toBe(await sentBy(fetch));
  });

  it.each([200, 204, 304, 429])('answers a %d with a Response', async (status) => {
    const { url } = await httpServer(({ response }) => response.writeHead(status, { 'X-A': 'b' }).end('é'));
    const response = await fetchWith([], providers)(url);
    expect(response).toBeInstanceOf(Response);
    expect([response.status, response.url, response.headers.get('X-A')]).toEqual([status, url, 'b']);
    expect(await response.text()).toBe([204, 304].includes(status) ? '' : 'é');
  });

  it.each(['abort', 'cancel'])('hangs up at %s in the middle of the body', async (how) => {
    const { url, visits } = await httpServer(({ response }) => response.write('a'));
    const controller = new AbortController();
    const reader = (await fetchWith([], providers)(url, { signal: controller.signal })).body!.getReader();
    await reader.read();
    const read = reader.read().catch((error: Error) => error.name);
    await (how === 'abort' ? controller.abort() : reader.cancel());
    await visits[0].closed;
    expect(await read).toEqual(how === 'abort' ? 'AbortError' : { done: true, value: undefined });
  });

  it.each(['init', 'a Request'])('refuses an endless stream as the body of %s, and cancels it', async (where) => {
    const { url, visits } = await httpServer(({ response }) => response.end());
    const [piece, cancel] = [new Uint8Array(2 ** 20), jest.fn()];
    let left = 70;
    const pull = (controller: ReadableStreamDefaultController) =>
      left-- > 0 ? controller.enqueue(piece) : controller.error(new Error('It was read past the limit.'));
    const init = { method: 'POST', body: new ReadableStream({ pull, cancel }), duplex: 'half' };
    const fetch = fetchWith([], providers);
    await expect(where === 'init' ? fetch(url, init) : fetch(new Request(url, init))).rejects.toMatchObject({
      name: 'BufferOverflowException',
      message: expect.stringContaining('64 MiB'),
    });
    expect([cancel.mock.calls.length, visits]).toEqual([1, []]);
  });

  it.each(['before', 'after'])('cancels a body that stalls, if the signal aborts %s the call', async (when) => {
    const { url, visits } = await httpServer(({ response }) => response.end());
    const [controller, cancel] = [new AbortController(), jest.fn()];
    const init = { method: 'POST', body: new ReadableStream({ cancel }), duplex: 'half', signal: controller.signal };
    if (when === 'before') controller.abort('enough');
    const rejected = jest.fn();
    fetchWith([], providers)(url, init).catch(rejected);
    controller.abort('enough');
    await turn();
    expect([rejected.mock.calls, cancel.mock.calls.length, visits]).toEqual([[['enough']], 1, []]);
  });

  it('rejects with a TypeError if there is no response', async () => {
    const { url } = await httpServer(({ response }) => response.destroy());
    await expect(fetchWith([], providers)(url)).rejects.toMatchObject({ name: 'TypeError' });
  });
});

describe('provideStreamingHttp', () => {
  it('streams any bytes of a Range, and is stable after the headers', async () => {
    const { url, visits } = await httpServer(({ response }) => response.writeHead(206).write(Uint8Array.of(0xff, 0)));
    const reader = (await fetchWith()(url, RANGE)).body!.getReader();
    await TestBed.inject(ApplicationRef).whenStable();
    expect([[...(await reader.read()).value!], visits[0].request.headers.range]).toEqual([[0xff, 0], 'bytes=1-']);
    await reader.cancel();
  });

  it('shows interceptors an error with its body, or one response with none', async () => {
    const { url } = await httpServer(({ response, index }) => response.writeHead(index ? 200 : 401).end(`${index}`));
    const seen: unknown[] = [];
    const note = (event: unknown) => seen.push(event);
    const watch: HttpInterceptorFn = (request, next) =>
      next(request).pipe(tap<HttpEvent<unknown>>({ next: note, error: note, complete: () => note('end') }), retry(1));
    expect(await (await fetchWith([watch])(url)).text()).toBe('1');
    expect(seen).toEqual([expect.any(HttpErrorResponse), expect.any(HttpResponse), 'end']);
    expect(seen).toMatchObject([{ status: 401, error: '0' }, { status: 200, body: null }, 'end']);
  });

  it("hangs up on a response that an interceptor rejects, and takes an interceptor's headers", async () => {
    const { url, visits } = await httpServer(({ response, index }) =>
      index ? response.end('second') : response.write('first'),
    );
    const check = (event: HttpEvent<unknown>) => {
      if (visits.length === 1 || !(event instanceof HttpResponse)) throw new Error('Stale');
      return event.clone({ headers: event.headers.set('X-Checked', 'yes') });
    };
    const response = await fetchWith([(request, next) => next(request).pipe(map(check), retry(1))])(url);
    await visits[0].closed;
    expect([await response.text(), response.headers.get('X-Checked')]).toEqual(['second', 'yes']);
  });

  it('hangs up on a response that an interceptor fetches after it has answered', async () => {
    const { url, visits } = await httpServer(({ response }) => response.write('fresh'));
    let refreshed!: Promise<unknown>;
    const fetch = fetchWith([
      (request, next) => ((refreshed = firstValueFrom(next(request))), of(new HttpResponse({ body: 'stale' }))),
    ]);
    expect(await (await fetch(url)).text()).toBe('stale');
    await refreshed;
    await visits[0].closed;
  });

  it.each<[RequestInit, object, RequestInit]>([
    [{ credentials: 'include' }, {}, { credentials: 'include' }],
    [{ credentials: 'include' }, { withCredentials: false }, {}],
    [{ credentials: 'include' }, { credentials: 'omit' }, { credentials: 'omit' }],
    [{ credentials: 'omit' }, {}, { credentials: 'omit' }],
    [{ credentials: 'omit' }, { withCredentials: true }, { credentials: 'include' }],
    [{ redirect: 'error' }, { redirect: 'follow' }, {}],
  ])('sends %j, which an interceptor changes by %j, as %j', async (init, change, expected) => {
    const sent = jest.spyOn(globalThis, 'fetch').mockResolvedValue(new Response());
    afterTest(() => sent.mockRestore());
    await fetchWith([(request, next) => next(request.clone(change))])('/chat', init);
    const { credentials, redirect } = sent.mock.calls[0][1]!;
    expect({ credentials, redirect }).toEqual(expected);
  });

  it("keeps to an interceptor's timeout until the headers", async () => {
    const { url } = await httpServer();
    const fetch = fetchWith([(request, next) => next(request.clone({ timeout: 1 }))]);
    await expect(fetch(url)).rejects.toMatchObject({ name: 'TypeError', cause: { name: 'TimeoutError' } });
  });

  it('fails rather than give an empty body for a response that an interceptor has cached', async () => {
    const { url } = await httpServer(({ response }) => response.end('a'));
    let cached$: Observable<HttpEvent<unknown>> | undefined;
    const fetch = fetchWith([(request, next) => (cached$ ??= next(request).pipe(shareReplay()))]);
    expect(await (await fetch(url)).text()).toBe('a');
    await expect(fetch(url)).rejects.toThrow('cannot be cached or shared');
  });

  it('leaves other requests alone, even one that an interceptor makes with the same context', async () => {
    const { url } = await httpServer(({ request, response }) => response.end(`"${request.url}"`));
    const withToken: HttpInterceptorFn = (request, next) =>
      request.url !== url
        ? next(request)
        : inject(HttpClient)
            .get<string>(`${url}token`, { context: request.context })
            .pipe(concatMap((token) => next(request.clone({ url: `${url}with${token}` }))));
    expect(await (await fetchWith([withToken])(url)).json()).toBe('/with/token');
    expect(await firstValueFrom(TestBed.inject(HttpClient).get(`${url}plain`))).toBe('/plain');
  });

  it.each(['parent', 'child'])("passes a child's and a parent's interceptors, listed in the %s", async (where) => {
    const { url, visits } = await httpServer(({ response }) => response.end('a'));
    fetchWith([header('parent')], where === 'parent' ? STREAMING : []);
    const http = provideHttpClient(withInterceptors([header('child')]), withRequestsMadeViaParent());
    const child = createEnvironmentInjector(
      [http, where === 'child' ? STREAMING : []],
      TestBed.inject(EnvironmentInjector),
    );
    const response = await injectFetch({ injector: createEnvironmentInjector([], child) })(url, RANGE);
    expect([await response.text(), visits[0].request.headers]).toMatchObject(['a', { parent: 'yes', child: 'yes' }]);
  });

  it("does not wrap an application's own backend", async () => {
    class Signing extends FetchBackend {}
    const fetch = fetchWith([], [{ provide: HttpBackend, useFactory: () => new Signing() }, ...STREAMING]);
    await expect(fetch((await httpServer()).url, RANGE)).rejects.toThrow('Add provideStreamingHttp()');
  });

  it('falls back on text, and so refuses a Range, if an interceptor replaces the context', async () => {
    const { url } = await httpServer(({ response }) => response.end('a'));
    const fetch = fetchWith([(request, next) => next(request.clone({ context: new HttpContext() }))]);
    expect(await (await fetch(url)).text()).toBe('a');
    await expect(fetch(url, RANGE)).rejects.toThrow('a Range of bytes means nothing');
  });
});
