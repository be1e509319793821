import java.io.File;
import java.io.IOException;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.sink.filesystem.bucketassigners.BasePathBucketAssigner;

/** The work of bench/programs/event-work.ts, into ./out. It takes the environment that ../job.ts takes. */
public final class EventJob {
  public static void main(String[] args) throws Exception {
    String failingId = System.getenv("BENCH_FAILING_ID");
    var environment = LocalFlink.environment(2, settings(failingId != null));
    var source = source(System.getenv("BENCH_WORKLOAD"), System.getenv("BENCH_INPUT"));
    DataStream<InputEvent> events = environment.fromSource(source, WatermarkStrategy.noWatermarks(), "events");
    if (failingId != null) events = events.map(new FailOnce(Long.parseLong(failingId)));
    var sink = FileSink.<OutputEvent>forBulkFormat(Path.fromLocalFile(new File("out")), JsonLinesWriter::new)
        .withBucketAssigner(new BasePathBucketAssigner<>())
        .build();
    events.filter(event -> !event.type.equals("ping")).map(new Reshape()).sinkTo(sink);
    environment.execute();
    // The output is committed, so the cluster's orderly shutdown need not count against Flink.
    Runtime.getRuntime().halt(0);
  }

  static Configuration settings(boolean mayRestart) {
    var settings = new Configuration();
    settings.setString("execution.checkpointing.interval", "1 s");
    settings.setString("execution.checkpointing.mode", "EXACTLY_ONCE");
    settings.setString("execution.checkpointing.dir", new File("state").toURI().toString());
    settings.setString("pipeline.object-reuse", "true");
    // Headwater's first delay. Flink's own is a second.
    settings.setString("restart-strategy.type", mayRestart ? "fixed-delay" : "none");
    settings.setString("restart-strategy.fixed-delay.delay", "100 ms");
    // The job is one chain with no keyed state, so the default sizes would only add to Flink's memory.
    settings.setString("taskmanager.memory.network.min", "4 mb");
    settings.setString("taskmanager.memory.network.max", "4 mb");
    settings.setString("taskmanager.memory.managed.size", "4 mb");
    return settings;
  }

  static Source<InputEvent, ?, ?> source(String workload, String input) {
    return switch (workload) {
      case "jsonl" -> FileSource.forRecordStreamFormat(new JsonLinesFormat(), new Path(input)).build();
      case "csv" -> FileSource.forRecordStreamFormat(new CsvFormat(), new Path(input)).build();
      case "kafka" -> KafkaSource.<InputEvent>builder()
          .setBootstrapServers(input.split("/")[0])
          .setTopics(input.split("/")[1])
          .setStartingOffsets(OffsetsInitializer.earliest())
          .setBounded(OffsetsInitializer.latest())
          .setValueOnlyDeserializer(new JsonValue())
          .setProperty("isolation.level", "read_committed")
          .setProperty("max.poll.records", "5000")
          .setProperty("receive.buffer.bytes", "-1")
          .build();
      default -> throw new IllegalArgumentException("No such workload: " + workload);
    };
  }

  static final class JsonValue extends AbstractDeserializationSchema<InputEvent> {
    @Override
    public InputEvent deserialize(byte[] value) throws IOException {
      try (var parser = InputEvent.JSON.createParser(value)) {
        return InputEvent.fromJson(parser);
      }
    }
  }

  static final class Reshape implements MapFunction<InputEvent, OutputEvent> {
    private transient OutputEvent reused;

    @Override
    public OutputEvent map(InputEvent event) {
      if (reused == null) reused = new OutputEvent();
      reused.id = event.id;
      reused.at = event.time;
      reused.user = event.user;
      reused.action = event.type;
      reused.cents = Math.round(event.amount * 100);
      return reused;
    }
  }
}
