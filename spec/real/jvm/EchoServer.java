import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.*;

/** The twin of docs/examples/nio-echo-server.ts. Usage: java EchoServer.java PORT */
public class EchoServer {
  public static void main(String[] args) throws Exception {
    var server = AsynchronousServerSocketChannel.open();
    server.bind(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])));
    System.out.println("Listening on port " + ((InetSocketAddress) server.getLocalAddress()).getPort());

    server.accept(null, new CompletionHandler<AsynchronousSocketChannel, Void>() {
      public void completed(AsynchronousSocketChannel client, Void nothing) {
        server.accept(null, this);
        new Echo(client).start();
      }
      public void failed(Throwable error, Void nothing) {
        System.err.println(error);
        close(server);
      }
    });
    Thread.currentThread().join();
  }

  static class Echo {
    AsynchronousSocketChannel client;

    Echo(AsynchronousSocketChannel client) {
      this.client = client;
    }

    CompletionHandler<Integer, ByteBuffer> onRead = new CompletionHandler<>() {
      public void completed(Integer count, ByteBuffer buffer) {
        if (count == -1) close(client);
        else client.write(buffer.flip(), buffer, onWrite);
      }
      public void failed(Throwable error, ByteBuffer buffer) {
        close(client);
      }
    };
    CompletionHandler<Integer, ByteBuffer> onWrite = new CompletionHandler<>() {
      public void completed(Integer count, ByteBuffer buffer) {
        if (buffer.hasRemaining()) client.write(buffer, buffer, this);
        else client.read(buffer.clear(), buffer, onRead);
      }
      public void failed(Throwable error, ByteBuffer buffer) {
        close(client);
      }
    };

    void start() {
      var buffer = ByteBuffer.allocate(8192);
      client.read(buffer, buffer, onRead);
    }
  }

  static void close(Channel channel) {
    try {
      channel.close();
    } catch (IOException error) {
      System.err.println(error);
    }
  }
}
