// An NIO.2 echo server in handler style. spec/real/jvm/EchoServer.java is the same program in Java.
// Usage: npx ts-node docs/examples/nio-echo-server.ts PORT
import { lastValueFrom } from 'rxjs';
import { ByteBuffer, type CompletionHandler } from 'rx-channels';
import { AsynchronousServerSocketChannel, type AsynchronousSocketChannel } from 'rx-channels/node';

async function main(args: string[]): Promise<void> {
  const server = AsynchronousServerSocketChannel.open();
  await lastValueFrom(server.bind$({ host: '127.0.0.1', port: Number(args[0] ?? 0) }));
  console.log(`Listening on port ${server.getLocalAddress()!.port}`);

  server.accept(null, {
    completed(client) {
      server.accept(null, this);
      echo(client);
    },
    failed(error) {
      console.error(String(error));
      void server.close();
    },
  });
}

function echo(client: AsynchronousSocketChannel): void {
  const onRead: CompletionHandler<number, ByteBuffer> = {
    completed(count, buffer) {
      if (count === -1) void client.close();
      else client.write(buffer.flip(), buffer, onWrite);
    },
    failed() {
      void client.close();
    },
  };
  const onWrite: CompletionHandler<number, ByteBuffer> = {
    completed(_count, buffer) {
      // Java needs this loop. Here a write is never partial.
      if (buffer.hasRemaining()) client.write(buffer, buffer, this);
      else client.read(buffer.clear(), buffer, onRead);
    },
    failed() {
      void client.close();
    },
  };
  const buffer = ByteBuffer.allocate(8192);
  client.read(buffer, buffer, onRead);
}

void main(process.argv.slice(2));
