import java.io.File;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.connector.file.src.reader.TextLineInputFormat;
import org.apache.flink.core.fs.Path;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.util.OutputTag;

/**
 * Reads cases from the file in its first argument, and writes Flink's answer to each into the second.
 * A case is { path, outOfOrder }, or { path } for a generator that follows marked records.
 * Each line at the path is "index,timestamp,isMarked".
 */
public final class WatermarkOracle {
  /** Watermarks are text, since JavaScript's numbers cannot hold the least and the greatest. */
  public record Answer(List<String> before, List<String> emitted, List<Long> late) {}

  // The cluster runs in this process, and one task writes to each list.
  static final List<Answer> ANSWERS = new ArrayList<>();

  public static void main(String[] args) throws Exception {
    var json = new ObjectMapper();
    var environment = LocalFlink.environment(1, new Configuration());
    for (JsonNode given : json.readTree(new File(args[0]))) {
      int index = ANSWERS.size();
      ANSWERS.add(new Answer(new ArrayList<>(), new ArrayList<>(), new ArrayList<>()));
      var source = FileSource.forRecordStreamFormat(new TextLineInputFormat(), new Path(given.get("path").asText()));
      var lines = environment.fromSource(source.build(), strategy(given), "case " + index);
      lines.sinkTo(new Witness(index, false));
      // Flink's windows decide what is late. One of a millisecond ends at its record's own timestamp.
      var late = new OutputTag<>("late", Types.STRING);
      lines.windowAll(TumblingEventTimeWindows.of(Duration.ofMillis(1)))
          .sideOutputLateData(late)
          .reduce((first, second) -> first)
          .getSideOutput(late)
          .sinkTo(new Witness(index, true));
    }
    environment.execute();
    json.writeValue(new File(args[1]), ANSWERS);
    System.exit(0);
  }

  static long field(String line, int index) {
    return Long.parseLong(line.split(",")[index]);
  }

  static WatermarkStrategy<String> strategy(JsonNode given) {
    long bound = given.path("outOfOrder").asLong();
    WatermarkStrategy<String> strategy =
        given.has("outOfOrder") ? context -> new AfterEachRecord(bound) : context -> new AtMarkedRecords();
    return strategy.withTimestampAssigner((line, sourceTimestamp) -> field(line, 1));
  }

  /** Flink's own generator, asked after each record and not only by the timer. */
  static final class AfterEachRecord extends BoundedOutOfOrdernessWatermarks<String> {
    AfterEachRecord(long bound) {
      super(Duration.ofMillis(bound));
    }

    @Override
    public void onEvent(String line, long timestamp, WatermarkOutput output) {
      super.onEvent(line, timestamp, output);
      onPeriodicEmit(output);
    }
  }

  static final class AtMarkedRecords implements WatermarkGenerator<String> {
    @Override
    public void onEvent(String line, long timestamp, WatermarkOutput output) {
      if (field(line, 2) == 1) output.emitWatermark(new Watermark(timestamp));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  static final class Witness implements Sink<String> {
    private final int index;
    private final boolean getsLateRecords;

    Witness(int index, boolean getsLateRecords) {
      this.index = index;
      this.getsLateRecords = getsLateRecords;
    }

    @Override
    public SinkWriter<String> createWriter(WriterInitContext unused) {
      Answer answer = ANSWERS.get(index);
      return new SinkWriter<>() {
        @Override
        public void write(String line, Context context) {
          if (getsLateRecords) answer.late().add(field(line, 0));
          else answer.before().add(Long.toString(context.currentWatermark()));
        }

        @Override
        public void writeWatermark(Watermark watermark) {
          if (!getsLateRecords) answer.emitted().add(Long.toString(watermark.getTimestamp()));
        }

        @Override
        public void flush(boolean isLast) {}

        @Override
        public void close() {}
      };
    }
  }
}
