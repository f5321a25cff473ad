// An NIO.2 echo client in handler style. spec/real/jvm/EchoClient.java is the same program in Java.
// Usage: echo hello | npx ts-node docs/examples/nio-echo-client.ts PORT
import { buffer as readAllBytes } from 'node:stream/consumers';
import { ByteBuffer, type CompletionHandler, TimeUnit } from 'rx-channels';
import { AsynchronousSocketChannel } from 'rx-channels/node';

async function main(args: string[]): Promise<void> {
  const message = ByteBuffer.wrap(await readAllBytes(process.stdin));
  const channel = AsynchronousSocketChannel.open();

  const onWrite: CompletionHandler<number, ByteBuffer> = {
    completed(_count, buffer) {
      if (buffer.hasRemaining()) channel.write(buffer, buffer, this);
      else channel.shutdownOutput$().subscribe({ error: fail });
    },
    failed: fail,
  };
  const onRead: CompletionHandler<number, ByteBuffer> = {
    completed(count, buffer) {
      if (count === -1) return void channel.close();
      process.stdout.write(buffer.array().slice(0, count));
      channel.read(buffer.clear(), 30, TimeUnit.SECONDS, buffer, this);
    },
    failed: fail,
  };
  channel.connect({ host: '127.0.0.1', port: Number(args[0]) }, null, {
    completed() {
      const buffer = ByteBuffer.allocate(8192);
      channel.write(message, message, onWrite);
      channel.read(buffer, 30, TimeUnit.SECONDS, buffer, onRead);
    },
    failed: fail,
  });
}

function fail(error: Error): void {
  console.error(String(error));
  process.exit(1);
}

void main(process.argv.slice(2));
