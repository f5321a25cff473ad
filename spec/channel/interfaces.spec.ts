import { defer, type Observable, of, tap } from 'rxjs';
import type * as Rx from 'rx-channels';
import { ByteBuffer, Channels, CharBuffer, Pipe, withChannel } from 'rx-channels';
import type { FileChannel, ServerSocketChannel, SocketAddress, SocketChannel } from 'rx-channels/node';
import { all, one } from '../support/values.js';

type Implements<Class extends Interface, Interface> = Class;

/** Checked by `npm run typecheck`. */
export type Hierarchy = [
  Implements<Rx.ByteChannel, Rx.InterruptibleChannel & Rx.AsynchronousChannel & Rx.AsynchronousByteChannel>,
  Implements<Rx.ByteChannel, Rx.ScatteringByteChannel & Rx.GatheringByteChannel>,
  Implements<Rx.ScatteringByteChannel & Rx.GatheringByteChannel, Rx.ReadableByteChannel & Rx.WritableByteChannel>,
  Implements<Rx.CharChannel, Rx.InterruptibleCharChannel>,
  Implements<Rx.InterruptibleCharChannel, Rx.AsynchronousReadableChannel<CharBuffer>>,
  Implements<Rx.InterruptibleCharChannel, Rx.AsynchronousWritableChannel<CharBuffer>>,
  Implements<Pipe.SourceChannel, Rx.ScatteringByteChannel>,
  Implements<Pipe.SinkChannel, Rx.GatheringByteChannel>,
  Implements<FileChannel, Rx.SeekableByteChannel & Rx.AsynchronousByteChannel>,
  Implements<SocketChannel, Rx.NetworkChannel<SocketAddress> & Rx.AsynchronousByteChannel>,
  Implements<ServerSocketChannel, Rx.NetworkChannel<SocketAddress>>,
  // @ts-expect-error A char channel fills no ByteBuffer.
  Implements<Rx.CharChannel, Rx.ReadableByteChannel>,
  // @ts-expect-error A byte channel drains no CharBuffer.
  Implements<Rx.ByteChannel, Rx.WritableChannel<CharBuffer>>,
  // @ts-expect-error A socket has no position.
  Implements<SocketChannel, Rx.SeekableByteChannel>,
  // @ts-expect-error A server only accepts.
  Implements<ServerSocketChannel, Rx.ReadableByteChannel>,
];

/** A filter that ends the input after `limit` elements, whatever they are. */
class Limited<B extends ByteBuffer | CharBuffer> implements Rx.ReadableChannel<B> {
  readonly #source: Rx.ReadableChannel<B>;
  #left: number;

  constructor(source: Rx.ReadableChannel<B>, limit: number) {
    this.#source = source;
    this.#left = limit;
  }

  read$(target: B): Observable<number> {
    return defer(() => {
      if (this.#left === 0) return of(-1);
      const room = target.slice(target.position(), Math.min(this.#left, target.remaining())) as B;
      return this.#source.read$(room).pipe(
        tap(() => {
          this.#left -= room.position();
          target.position(target.position() + room.position());
        }),
      );
    });
  }

  isOpen() {
    return this.#source.isOpen();
  }

  close() {
    return this.#source.close();
  }
}

describe('the channel interfaces', () => {
  it('let one filter serve bytes and chars', async () => {
    const channel = Channels.newChannel('ééééé');
    const [byteTarget, charTarget] = [ByteBuffer.allocate(9), CharBuffer.allocate(9)];
    expect(await one(new Limited<ByteBuffer>(channel, 2).read$(byteTarget))).toBe(2);
    expect(await one(new Limited<CharBuffer>(channel.chars(), 2).read$(charTarget))).toBe(2);
    expect([String(charTarget.flip()), channel.consumed]).toEqual(['éé', 6]);
  });

  it('let that filter stand wherever a channel is asked for', async () => {
    const { source, sink } = Pipe.open();
    await sink.write('one\ntwo\nthree\n');
    const lines$ = withChannel(of(new Limited<ByteBuffer>(source, 6)), (head) => Channels.newChannel(head).lines$());
    expect([await all(lines$), source.isOpen()]).toEqual([['one', 'tw'], false]);
  });
});
