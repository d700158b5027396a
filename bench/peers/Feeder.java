import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Sends rows, over and over, as Avro records of a time and doubles: broker topic partitions file dims
 * readings perSecond (live or backlog). A backlog's times start an hour ago, and it is sent at full speed.
 */
public final class Feeder {
  static final int DEVICES = 100;

  static byte[] avro(long timeMs, double[] row) {
    var buffer = ByteBuffer.allocate(10 + 8 * row.length).order(ByteOrder.LITTLE_ENDIAN);
    var zigzag = timeMs << 1;
    for (; zigzag > 127; zigzag >>>= 7) buffer.put((byte) (zigzag | 128));
    buffer.put((byte) zigzag);
    for (var value : row) buffer.putDouble(value);
    return Arrays.copyOf(buffer.array(), buffer.position());
  }

  public static void main(String[] args) throws Exception {
    var partitions = Integer.parseInt(args[2]);
    var rows = Stopwatch.readRows(args[3], Integer.parseInt(args[4]));
    var readings = Long.parseLong(args[5]);
    var perSecond = Long.parseLong(args[6]);
    var isLive = args[7].equals("live");
    var keys = new byte[DEVICES][];
    for (var device = 0; device < DEVICES; device++) keys[device] = ("sensor-" + device).getBytes();
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "batch.size", 65_536, "linger.ms", 10);
    long startMs;
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      producer.partitionsFor(args[1]);
      startMs = System.currentTimeMillis();
      var firstMs = isLive ? startMs : (startMs / 60_000 - 60) * 60_000;
      for (long sent = 0; sent < readings; sent++) {
        var timeMs = firstMs + sent * 1000 / perSecond;
        if (isLive) {
          var dueMs = timeMs;
          while ((timeMs = System.currentTimeMillis()) < dueMs) Thread.sleep(1);
        }
        var device = (int) (sent % DEVICES);
        var value = avro(timeMs, rows[(int) (sent % rows.length)]);
        producer.send(new ProducerRecord<>(args[1], device % partitions, timeMs, keys[device], value));
      }
    }
    System.out.println("{\"perSecond\":" + readings * 1000 / (System.currentTimeMillis() - startMs) + "}");
  }
}
