import type { ByteChannel } from 'rx-channels';
import type { Observable } from 'rxjs';
import type {} from 'zone.js';
import { httpServer, webSocketServer } from '../../web/servers.js';
import { openPage } from '../browser/page.js';

const COUNT = 200_000;
const TEXT = 'a line\n'.repeat(COUNT);

async function openZonePage() {
  const page = await openPage();
  await page.addScriptTag({ path: require.resolve('zone.js') });
  return page;
}

describe('with zone.js in Chromium', () => {
  it.each(['blob', 'fetch', 'WebSocket', 'port'])('delivers 200,000 lines of a %s in the zone', async (kind) => {
    const http = await httpServer(({ response }) => response.end(TEXT));
    const ws = await webSocketServer((socket) => (socket.send(TEXT), socket.close()));
    const page = await openZonePage();
    const zones = await page.evaluate(
      ({ kind, text, http, ws }) => {
        const open$ = (): Observable<ByteChannel> => {
          if (kind === 'blob') return lib.rx.of(lib.blobChannel(new Blob([text])));
          if (kind === 'fetch') return lib.fetchChannel$(http);
          if (kind === 'WebSocket') return lib.webSocketChannel$(ws);
          const { port1, port2 } = new MessageChannel();
          const sender = lib.messagePortChannel(port2);
          lib.rx.concat(sender.write$(text), sender.close$()).subscribe();
          return lib.rx.of(lib.messagePortChannel(port1));
        };
        const zones: Record<string, number> = {};
        const onLine = () => {
          const count = (zones[Zone.current.name] = (zones[Zone.current.name] ?? 0) + 1);
          // A slow callback makes the channel give the event loop a turn, however fast the machine is.
          if (count % 50_000 === 10_000) for (const end = Date.now() + 20; Date.now() < end;);
        };
        return Zone.current
          .fork({ name: 'app' })
          .run<Promise<void>>(() => lib.withChannel(open$(), (channel) => channel.lines$()).forEach(onLine))
          .then(() => zones);
      },
      { kind, text: TEXT, http: http.url, ws: ws.url },
    );
    expect(zones).toEqual({ app: COUNT });
  });
});
