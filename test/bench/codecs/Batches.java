import java.io.BufferedOutputStream;
import java.io.FileOutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.record.MemoryRecords;
import org.apache.kafka.common.record.TimestampType;

/**
 * Writes a file's lines as record batches, with the builder that the Java producer uses.
 * Arguments: the file, then any number of CODEC-RECORDS, each of which names a file to write.
 */
class Batches {
  public static void main(String[] args) throws Exception {
    var lines = Files.readAllLines(Path.of(args[0]));
    for (int arg = 1; arg < args.length; arg++) {
      var parts = args[arg].split("-");
      var compression = Compression.of(parts[0]).build();
      int size = Integer.parseInt(parts[1]);
      try (var out = new BufferedOutputStream(new FileOutputStream(args[arg]))) {
        for (int first = 0; first < lines.size(); first += size) {
          var batch =
              MemoryRecords.builder(ByteBuffer.allocate(1024), compression, TimestampType.CREATE_TIME, first);
          for (var line : lines.subList(first, first + size)) batch.append(0, null, line.getBytes());
          var bytes = batch.build().buffer();
          out.write(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
        }
      }
    }
  }
}
