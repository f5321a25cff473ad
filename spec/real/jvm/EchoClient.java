import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.*;
import java.util.concurrent.*;

/** The twin of docs/examples/nio-echo-client.ts. Usage: echo hello | java EchoClient.java PORT */
public class EchoClient {
  public static void main(String[] args) throws Exception {
    var message = ByteBuffer.wrap(System.in.readAllBytes());
    var channel = AsynchronousSocketChannel.open();
    var done = new CountDownLatch(1);

    var onWrite = new CompletionHandler<Integer, ByteBuffer>() {
      public void completed(Integer count, ByteBuffer buffer) {
        if (buffer.hasRemaining()) channel.write(buffer, buffer, this);
        else try { channel.shutdownOutput(); } catch (IOException error) { fail(error); }
      }
      public void failed(Throwable error, ByteBuffer buffer) { fail(error); }
    };
    var onRead = new CompletionHandler<Integer, ByteBuffer>() {
      public void completed(Integer count, ByteBuffer buffer) {
        if (count == -1) { done.countDown(); return; }
        System.out.write(buffer.array(), 0, count);
        channel.read(buffer.clear(), 30, TimeUnit.SECONDS, buffer, this);
      }
      public void failed(Throwable error, ByteBuffer buffer) { fail(error); }
    };
    channel.connect(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])), null, new CompletionHandler<Void, Void>() {
      public void completed(Void result, Void nothing) {
        var buffer = ByteBuffer.allocate(8192);
        channel.write(message, message, onWrite);
        channel.read(buffer, 30, TimeUnit.SECONDS, buffer, onRead);
      }
      public void failed(Throwable error, Void nothing) { fail(error); }
    });

    done.await();
    channel.close();
    System.out.flush();
  }

  static void fail(Throwable error) {
    System.err.println(error);
    System.exit(1);
  }
}
