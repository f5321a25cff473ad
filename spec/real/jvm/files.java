import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.util.Scanner;

/** Locks and maps the file that it is given, by commands on its input. It answers each with one line. */
class FilePeer {
  public static void main(String[] args) throws IOException {
    FileChannel file = FileChannel.open(Path.of(args[0]), READ, WRITE);
    Scanner in = new Scanner(System.in, US_ASCII);
    FileLock lock = null;
    MappedByteBuffer map = null;
    while (in.hasNext()) {
      Object answer = "ok";
      switch (in.next()) {
        case "try" -> answer = (lock = file.tryLock(in.nextLong(), in.nextLong(), in.nextBoolean())) != null;
        case "lock" -> lock = file.lock();
        case "release" -> lock.release();
        case "map" -> map = file.map(FileChannel.MapMode.READ_WRITE, 0, in.nextLong());
        case "get" -> answer = map.getLong(in.nextInt());
        case "put" -> map.putLong(in.nextInt(), in.nextLong());
        case "count" -> {
          for (int left = in.nextInt(); left > 0; left--) {
            try (FileLock held = file.lock()) {
              long count = map.getLong(0);
              Thread.yield();
              map.putLong(0, count + 1);
            }
          }
        }
        default -> throw new IllegalArgumentException("Unknown command");
      }
      System.out.println(answer);
    }
  }
}
