// Futures and completion handlers, beyond what the recordings show.
import { NEVER } from 'rxjs';
import { AsynchronousChannelGroup, Pipe, TimeUnit } from 'rx-channels';
import * as node from 'rx-channels/node';
import { scratchFolder } from '../support/compile.js';
import { manualChannel } from '../support/manual-transport.js';
import { marbles } from '../support/marbles.js';
import { owned } from '../support/resources.js';
import { errorOf, one, record, turn } from '../support/values.js';
import { example, expectEchoes } from './channels/echo.js';
import { openHello } from './channels/file-fixtures.js';
import { boundServer, data, newSocket, space, textIn } from './channels/fixtures.js';
import { handled, Handler } from './channels/replay.js';

const folder = scratchFolder();
const throwsA = (name: string, call: () => unknown) => expect(call).toThrow(expect.objectContaining({ name }));

describe("Java's forms", () => {
  test('start at once, but call no handler inside the call', async () => {
    const { channel, transport } = manualChannel();
    transport.takesAtOnce = true;
    transport.give('a\n');
    const handlers = [handled((h) => channel.write('x', 1, h)), handled((h) => channel.readLine(2, h))];
    expect(transport.writtenText).toBe('x');
    expect(handlers.flatMap((handler) => handler.attachments)).toEqual([]);
    expect(await Promise.all(handlers.map((handler) => handler.result))).toEqual([1, 'a']);
    expect(handlers.flatMap((handler) => handler.attachments)).toEqual([1, 2]);
  });

  test('a handler may start the next operation, however often', async () => {
    const { channel, transport } = manualChannel();
    transport.give('x\n'.repeat(20_000), null);
    const count = await new Promise((resolve, failed) => {
      channel.readLine(0, {
        completed(line, count) {
          if (line === null) resolve(count);
          else channel.readLine(count + 1, this);
        },
        failed,
      });
    });
    expect(count).toBe(20_000);
  });

  test('a $ operation that waits is overlap, and one that comes later queues', async () => {
    const { channel, transport } = manualChannel({ writeBufferSize: 0 });
    const waiting = [record(channel.readLine$()), record(channel.write$('x'))];
    throwsA('ReadPendingException', () => channel.read(space(1)));
    throwsA('ReadPendingException', () => channel.readLine());
    throwsA('WritePendingException', () => channel.write('y'));
    waiting[0].unsubscribe();
    const lines = [channel.readLine(), one(channel.readLine$())];
    transport.give('a\nb\n');
    expect(await Promise.all(lines)).toEqual(['a', 'b']);
  });

  test('a writeAll$ that waits for its source is overlap', () => {
    const { channel } = manualChannel();
    record(channel.writeAll$(NEVER));
    throwsA('WritePendingException', () => channel.write('y'));
  });

  test('a stream is no overlap, and takes what is left', async () => {
    const { channel, transport } = manualChannel();
    const stream = record(channel.lines$());
    const line = channel.readLine();
    transport.give('a\nb\n');
    expect(await line).toBe('a');
    await turn();
    expect(stream.values).toEqual(['b']);
  });

  test('the same holds for accepts', async () => {
    const server = await boundServer();
    const stream = record(server.connections$());
    const waiting = record(server.accept$());
    throwsA('AcceptPendingException', () => server.accept());
    waiting.unsubscribe();
    const accept = server.accept();
    const client = newSocket();
    await handled((h) => client.connect(server.getLocalAddress()!, null, h)).result;
    expect(owned(await accept).getRemoteAddress()).toEqual(client.getLocalAddress());
    expect(stream.values).toEqual([]);
  });

  test('a second connect is refused while the first is under way', async () => {
    const address = (await boundServer()).getLocalAddress()!;
    const client = newSocket();
    const first = client.connect(address);
    throwsA('ConnectionPendingException', () => client.connect(address));
    await first;
    expect(client.isConnected()).toBe(true);
  });

  test('a call that throws has touched neither its buffer nor the queue', async () => {
    const { source, sink } = Pipe.open();
    const buffer = data('ab');
    throwsA('IllegalArgumentException', () => sink.write(buffer, -1, TimeUnit.SECONDS, null, new Handler()));
    throwsA('NullPointerException', () => sink.write(buffer, null, null as never));
    throwsA('NonWritableChannelException', () => source.write(buffer));
    throwsA('NonReadableChannelException', () => sink.read(buffer));
    expect(await sink.write(buffer)).toBe(2);
  });

  test('get wraps a failure, and await gives its cause', async () => {
    const { channel, transport } = manualChannel();
    const cause = new Error('broken');
    transport.give(cause);
    const read = channel.read(space(1));
    expect(await errorOf(read)).toBe(cause);
    expect(await errorOf(read.get())).toMatchObject({ name: 'ExecutionException', cause });
    expect([read.isDone(), read.isCancelled()]).toEqual([true, false]);
  });

  test('a Future whose failure nobody asks for troubles nobody', async () => {
    // Jest fails a test in which a rejection goes unhandled.
    const { channel } = manualChannel();
    const read = channel.readLine();
    await channel.close();
    await turn();
    expect(read.isDone()).toBe(true);
  });

  test('cancel(false) leaves half a line for the next read', async () => {
    const { channel, transport } = manualChannel();
    transport.give('hel');
    const read = channel.readLine();
    await turn();
    read.cancel(false);
    expect((await errorOf(read)).name).toBe('CancellationException');
    transport.give('lo\n');
    expect(await channel.readLine()).toBe('hello');
  });

  test("a timeout is in its unit, on the group's scheduler", () => {
    const failures: unknown[] = [];
    marbles(({ scheduler }) => {
      const { channel } = manualChannel({ group: AsynchronousChannelGroup.withScheduler(scheduler) });
      channel.readLine(2, TimeUnit.MINUTES, 'slow', {
        completed: () => {},
        failed: (error, attachment) => failures.push([scheduler.now(), error.name, attachment]),
      });
    });
    expect(failures).toEqual([[120_000, 'InterruptedByTimeoutException', 'slow']]);
  });

  test('close tells its handler, also of lost bytes', async () => {
    const [sound, stuck] = [manualChannel().channel, manualChannel({ closeTimeout: 1 }).channel];
    await stuck.write('abc');
    const [first, second] = [handled((h) => sound.close('a', h)), handled((h) => stuck.close('b', h))];
    expect([sound.isOpen(), await first.result, first.attachments]).toEqual([false, undefined, ['a']]);
    expect((await errorOf(second.result)).message).toContain('3 bytes were not delivered');
  });

  test('on a file, a position, a timeout and a range of buffers are told apart', async () => {
    const file = await openHello({ read: true, write: true });
    const [a, b, c, d] = [2, 2, 2, 2].map(space);
    await handled((h) => file.read(a, 3, null, h)).result;
    await handled((h) => file.read(b, 3, TimeUnit.SECONDS, null, h)).result;
    await handled((h) => file.write(data('J'), 2, 3, TimeUnit.SECONDS, null, h)).result;
    await file.read([c, d], 1, 1);
    expect([...[a, b, c, d].map(textIn), file.position()]).toEqual(['lo', 'he', '', 'Jl', 4]);
  });

  test('the asynchronous classes are aliases', () => {
    expect(node.AsynchronousFileChannel).toBe(node.FileChannel);
    expect(node.AsynchronousSocketChannel).toBe(node.SocketChannel);
    expect(node.AsynchronousServerSocketChannel).toBe(node.ServerSocketChannel);
  });
});

test('the NIO.2 examples echo to each other', () =>
  expectEchoes(example('server', folder), example('client', folder), [0, 20_000]));
