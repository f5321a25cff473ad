import { Channels, ndjson, withChannel } from 'rx-channels';
import * as web from 'rx-channels/web';
import { concat, take } from 'rxjs';
import { all, fails, type Jobs, LINES, one, same, TEXT } from './jobs.js';

/** The jobs of `rx-channels/web`, against the server of `web-server.ts`. */
export function webJobs(url: string): Jobs {
  const socketUrl = url.replace('http', 'ws');
  const unzipped$ = (path: string) => withChannel(web.fetchChannel$(url + path), (body) => web.gunzip(body).lines$());

  /** Platforms differ. Either all is read, or the first member is, and then an error says why there is no more. */
  async function unzipAllOrFirst(path: string, whole: string[]) {
    const lines: string[] = [];
    const isWhole = await unzipped$(path)
      .forEach((line) => lines.push(line))
      .then(
        () => true,
        (error: Error) => (/follows the first gzip member/.test(error.message) ? false : Promise.reject(error)),
      );
    if (!isWhole && lines.length < LINES.length) throw new Error('The error came before the last lines');
    same(lines, isWhole ? whole : LINES);
  }

  return {
    async 'fetch: lines'() {
      same(await all(withChannel(web.fetchChannel$(`${url}lines`), (body) => body.lines$())), LINES);
    },
    async 'fetch: NDJSON in reply to a POST'() {
      const body$ = web.fetchChannel$(`${url}echo`, { method: 'POST', body: '{"a":1}\n[2]\n' });
      same(await all(withChannel(body$, (body) => body.framed(ndjson()).values$())), [{ a: 1 }, [2]]);
    },
    async 'fetch: a bad status'() {
      await fails(one(web.fetchChannel$(`${url}missing`)), 'HttpStatusException');
    },
    async 'fetch: a response that is cut off'() {
      const body = await one(web.fetchChannel$(`${url}held`));
      same(await one(body.readLine$()), 'whole');
      await fetch(`${url}cut`);
      await fails(one(body.readLine$()), 'SocketException');
    },
    async 'server-sent events, with a reconnection'() {
      const events = await all(web.eventSource$(`${url}events`).pipe(take(2)));
      same(
        events.map(({ data }) => data),
        ['after nothing', 'after 1'],
      );
    },
    async 'WebSocket: text, bytes and closing'() {
      const socket = await one(web.webSocketChannel$(`${socketUrl}echo`));
      await one(concat(socket.write$('é'), socket.write$(Uint8Array.of(0, 255)), socket.write$(TEXT)));
      same(await all(socket.messages$().pipe(take(2))), ['é', Uint8Array.of(0, 255)]);
      same(await all(socket.lines$().pipe(take(LINES.length))), LINES);
      await one(socket.closeWith$(4000, 'done'));
      same((await one(socket.closeStatus$)).code, 4000);
    },
    async 'WebSocket: a close with an error code'() {
      const socket = await one(web.webSocketChannel$(`${socketUrl}failing`));
      same(await one(socket.readLine$()), 'last words');
      await fails(one(socket.readLine$()), 'WebSocketCloseException');
      socket.abort();
    },
    async 'web gzip: there and back'() {
      const parts: BlobPart[] = [];
      const packer = web.gzip(Channels.newChannel(new WritableStream({ write: (part) => void parts.push(part) })));
      await one(concat(packer.writeLines$(LINES), packer.close$()));
      same(await all(web.gunzip(web.blobChannel(new Blob(parts))).lines$()), LINES);
    },
    async 'web gunzip: truncated data'() {
      await fails(all(unzipped$('truncated.gz')), 'EOFException');
    },
    'web gunzip: two members': () => unzipAllOrFirst('twice.gz', [...LINES, ...LINES]),
    'web gunzip: trailing zeros': () => unzipAllOrFirst('padded.gz', LINES),
    async 'Blob: UTF-16, windows-1252 and malformed text'() {
      const linesOf = (bytes: number[], charset?: string) =>
        all(web.blobChannel(new Blob([Uint8Array.from(bytes)]), { charset }).lines$());
      same([await linesOf([0xff, 0xfe, 0xac, 0x20]), await linesOf([0x80], 'windows-1252')], [['€'], ['€']]);
      await fails(linesOf([0x61, 0xe9, 0x0a]), 'MalformedInputException');
    },
    async MessagePort() {
      const { port1, port2 } = new MessageChannel();
      const [sender, receiver] = [web.messagePortChannel(port1), web.messagePortChannel(port2)];
      const sent = one(concat(sender.writeLines$(LINES), sender.shutdownOutput$()));
      same(await all(receiver.lines$()), LINES);
      await Promise.all([sent, sender.close(), receiver.close()]);
    },
  };
}
