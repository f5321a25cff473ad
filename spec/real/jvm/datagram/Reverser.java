import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketAddress;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;

/**
 * Prints its port, and answers each datagram with the same bytes in reverse.
 *
 * <p>Arguments: HOST [GROUP INTERFACE PORT]. With a group it joins that, and answers to the group at PORT.
 */
public class Reverser {
  public static void main(String[] args) throws Exception {
    InetAddress host = InetAddress.getByName(args[0]);
    var family = host instanceof Inet4Address ? StandardProtocolFamily.INET : StandardProtocolFamily.INET6;
    DatagramChannel channel = DatagramChannel.open(family).bind(new InetSocketAddress(host, 0));
    SocketAddress group = null;
    if (args.length > 1) {
      NetworkInterface via = NetworkInterface.getByName(args[2]);
      channel.setOption(StandardSocketOptions.IP_MULTICAST_IF, via).join(InetAddress.getByName(args[1]), via);
      group = new InetSocketAddress(args[1], Integer.parseInt(args[3]));
    }
    System.out.println(((InetSocketAddress) channel.getLocalAddress()).getPort());

    ByteBuffer request = ByteBuffer.allocate(65_536);
    while (true) {
      SocketAddress sender = channel.receive(request.clear());
      ByteBuffer reply = ByteBuffer.allocate(request.position());
      for (int i = request.position() - 1; i >= 0; i--) reply.put(request.get(i));
      channel.send(reply.flip(), group == null ? sender : group);
    }
  }
}
