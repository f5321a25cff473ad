// Serves a real file over loopback TCP and reads it back, to show what a channel does that readline cannot.
import { pullMap, withChannel } from 'rx-channels';
import { FileChannel, ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { filter, lastValueFrom as result, map, type Observable, take, tap, timer } from 'rxjs';

const failureOf = (read$: Observable<unknown>): Promise<string> =>
  result(read$).then(String, (error: Error) => error.name);

export async function tour(): Promise<void> {
  await using server = await result(ServerSocketChannel.listen$({ host: '127.0.0.1', port: 0 }));
  const client = await result(SocketChannel.connect$(server.getLocalAddress()!));
  const peer = await result(server.accept$());

  console.log(
    '1. A file comes over TCP, through lines$().pipe(filter, map, pullMap). Slow work holds the reading back.',
  );
  const size = await result(withChannel(FileChannel.open$(__filename), (file) => peer.writeAll$(file.chunks$())));
  const slowly = (line: string): Observable<unknown> =>
    timer(100).pipe(tap(() => console.log(`   | ${line.padEnd(64)} ${client.consumed} of ${size} bytes consumed`)));
  await result(
    client.lines$().pipe(
      filter((line) => line.startsWith('import')),
      map((line) => line.slice(0, 60)),
      pullMap(slowly),
      take(3),
    ),
  );

  console.log('2. It unsubscribed, and the rest is still there, to be read as bytes.');
  const { consumed } = client;
  const rest = await result(client.readExactly$(size - consumed));
  console.log(`   ${consumed} bytes as lines + ${rest.length} as bytes = ${size}`);

  console.log('3. A read times out in the middle of a line, and loses nothing.');
  await peer.write('hel');
  console.log(`   ${await failureOf(client.readLine$({ timeout: 100 }))}`);
  await peer.write('lo\n');
  console.log(`   then: ${await client.readLine()}`);

  console.log('4. Closing reaches a reader that is waiting.');
  const waiting = failureOf(client.readLine$());
  await Promise.all([client.close(), peer.close()]);
  console.log(`   ${await waiting}`);
}
