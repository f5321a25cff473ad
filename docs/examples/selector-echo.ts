// An echo server in Java's style: one selector, one buffer, and no subscription for each connection.
import { ByteBuffer, IOException, type SelectableOptions, SelectionKey, Selector, withChannel } from 'rx-channels';
import type { ServerSocketChannel, SocketChannel } from 'rx-channels/node';
import { defer, distinctUntilChanged, finalize, map, type Observable, of, repeat } from 'rxjs';

const { OP_ACCEPT, OP_READ, OP_WRITE } = SelectionKey;

/** Serves `server` until it is unsubscribed, and emits the number of connections whenever that changes. */
export function selectorEcho$(server: ServerSocketChannel, options?: SelectableOptions): Observable<number> {
  const open$ = defer(() => of(Selector.open(options)));
  return withChannel(open$, (selector) => {
    const buffer = ByteBuffer.allocate(65_536);
    const sockets = new Set<SocketChannel>();

    const accept = (): void => {
      for (let socket = server.tryAccept(); socket; socket = server.tryAccept()) {
        sockets.add(socket);
        socket.configureBlocking(false).register(selector, OP_READ);
      }
    };

    const serve = (key: SelectionKey): void => {
      const socket = key.channel() as SocketChannel;
      try {
        if (echo(key, socket, buffer)) return;
      } catch (error) {
        if (!(error instanceof IOException)) throw error;
      }
      sockets.delete(socket);
      // Closing still delivers what `tryWrite` has taken.
      void socket.close();
    };

    const listening = server.configureBlocking(false).register(selector, OP_ACCEPT);
    return selector.select$().pipe(
      map(() => {
        for (const key of selector.selectedKeys()) {
          if (key === listening) accept();
          else serve(key);
        }
        selector.selectedKeys().clear();
        return sockets.size;
      }),
      repeat(),
      distinctUntilChanged(),
      finalize(() => sockets.forEach((socket) => void socket.close())),
    );
  });
}

/** Does what can be done without waiting. Returns false at the end of the input. */
function echo(key: SelectionKey, socket: SocketChannel, shared: ByteBuffer): boolean {
  let unsent = key.attachment() as ByteBuffer | null;
  if (!unsent) {
    if (socket.tryRead(shared.clear()) < 0) return false;
    unsent = shared.flip();
  }
  socket.tryWrite(unsent);
  // A client who does not read is not read either, so the server keeps no more than one buffer for it.
  key.interestOps(unsent.hasRemaining() ? OP_WRITE : OP_READ);
  key.attach(unsent.hasRemaining() ? ByteBuffer.allocate(unsent.remaining()).put(unsent).flip() : null);
  return true;
}
