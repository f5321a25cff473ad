/** @jest-environment jsdom */
import { withChannel } from 'rx-channels';
import { blobChannel, eventSource$, fetchChannel$, fetchLines$, webSocketChannel$ } from 'rx-channels/web';
import { all, bytes, errorOf } from '../support/values.js';

describe('under jsdom', () => {
  it('reads a File', async () => {
    expect(await all(blobChannel(new File(['é\nb'], 'app.log')).lines$())).toEqual(['é', 'b']);
  });

  it('says that there is no fetch, and does not try again', async () => {
    expect((await errorOf(eventSource$('/events'))).name).toBe('UnsupportedOperationException');
  });

  it('reports the status of a mocked fetch', async () => {
    Object.assign(globalThis, { fetch: () => Promise.resolve({ ok: false, status: 503, headers: new Headers() }) });
    const error = await errorOf(fetchChannel$('/log'));
    Reflect.deleteProperty(globalThis, 'fetch');
    expect(error).toMatchObject({ name: 'HttpStatusException', status: 503, body: '' });
  });

  it('needs none of the globals of fetch when it is given one', async () => {
    const chunks = [{ value: bytes('é\nb') }, { done: true }];
    const reader = { read: () => Promise.resolve(chunks.shift()), cancel: () => Promise.resolve() };
    const fetch = () => Promise.resolve({ ok: true, body: { getReader: () => reader } } as unknown as Response);
    expect(await all(fetchLines$('/log', {}, { fetch }))).toEqual(['é', 'b']);
  });

  it('asks for a range when it resumes', async () => {
    const fetch = jest.fn(() => Promise.resolve({ ok: false, status: 404, headers: new Headers() } as Response));
    await errorOf(fetchChannel$('/log', { headers: { job: '7' } }, { fetch, resume: { from: 5 } }));
    expect(fetch.mock.calls).toMatchObject([['/log', { headers: { job: '7', range: 'bytes=5-' } }]]);
  });

  it("uses the window's WebSocket", async () => {
    const lines$ = withChannel(webSocketChannel$('ws://127.0.0.1/#fragment'), (socket) => socket.lines$());
    expect((await errorOf(lines$)).name).toBe('IllegalArgumentException');
  });
});
