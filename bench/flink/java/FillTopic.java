import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Takes a broker, a topic and a directory, and deals the lines of its files to the partitions in turn. */
public final class FillTopic {
  public static void main(String[] args) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "batch.size", 1 << 18, "linger.ms", 1000);
    var failure = new AtomicReference<Exception>();
    File[] files = new File(args[2]).listFiles();
    Arrays.sort(files);
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      int partitions = producer.partitionsFor(args[1]).size();
      long sent = 0;
      for (File file : files) {
        try (var lines = Files.newBufferedReader(file.toPath())) {
          for (String line; failure.get() == null && (line = lines.readLine()) != null; sent++) {
            var record = new ProducerRecord<byte[], byte[]>(args[1], (int) (sent % partitions), null, line.getBytes(UTF_8));
            producer.send(record, (place, error) -> failure.compareAndSet(null, error));
          }
        }
      }
    }
    if (failure.get() != null) throw failure.get();
  }
}
