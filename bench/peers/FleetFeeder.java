import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Sends a reading a second from each device, keyed by its name: broker topic partitions file dims devices seconds
 * (avro or json). The file holds the rows of some machines one after the other, and the devices share them.
 */
public final class FleetFeeder {
  public static void main(String[] args) throws Exception {
    var partitions = Integer.parseInt(args[2]);
    var rows = Stopwatch.readRows(args[3], Integer.parseInt(args[4]));
    var devices = Integer.parseInt(args[5]);
    var seconds = Integer.parseInt(args[6]);
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "batch.size", 65_536, "linger.ms", 10);
    var firstMs = (System.currentTimeMillis() / 60_000 - 2) * 60_000 - 1000L * seconds;
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      for (var second = 0; second < seconds; second++) {
        for (var device = 0; device < devices; device++) {
          var timeMs = firstMs + 1000L * second + 1000L * device / devices;
          var row = rows[(device * seconds + second) % rows.length];
          var value = args[7].equals("json") ? json(timeMs, row) : Feeder.avro(timeMs, row);
          producer.send(new ProducerRecord<>(args[1], device % partitions, timeMs, ("pump-" + device).getBytes(), value));
        }
      }
    }
    System.out.println("{}");
  }

  private static byte[] json(long timeMs, double[] row) {
    var text = new StringBuilder("{\"t\":").append(timeMs);
    for (var at = 0; at < row.length; at++) text.append(",\"").append((char) ('a' + at)).append("\":").append((float) row[at]);
    return text.append('}').toString().getBytes();
  }
}
