import { webSocketServer } from '../../web/servers.js';
import { openPage } from '../browser/page.js';

const firstLine = (url: string) =>
  lib.rx.lastValueFrom(lib.withChannel(lib.webSocketChannel$(url), (socket) => socket.readLine$()));

describe('a WebSocket that has been replaced in Chromium', () => {
  it("is used, when it is Playwright's", async () => {
    const { url, peers } = await webSocketServer((socket) => socket.send('real'));
    const page = await openPage();
    await page.routeWebSocket(url, (socket) => socket.send('mock'));
    await page.reload();
    expect([await page.evaluate(firstLine, url), peers.length]).toEqual(['mock', 0]);
  });

  it('is used, when it is a proxy', async () => {
    const real = await webSocketServer((socket) => socket.send('real'));
    const mock = await webSocketServer((socket) => socket.send('mock'));
    const page = await openPage();
    await page.evaluate((url) => {
      window.WebSocket = new Proxy(WebSocket, { construct: (Native) => new Native(url) });
    }, mock.url);
    expect(await page.evaluate(firstLine, real.url)).toBe('mock');
  });
});
