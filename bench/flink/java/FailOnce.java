import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;

/** Throws at one record, and notes when, and when the restarted reader has a record again. See ../failing-job.ts. */
final class FailOnce extends RichMapFunction<InputEvent, InputEvent> {
  private final long failingId;
  private boolean isResuming;

  FailOnce(long failingId) {
    this.failingId = failingId;
  }

  @Override
  public void open(OpenContext context) {
    isResuming = getRuntimeContext().getTaskInfo().getAttemptNumber() > 0;
  }

  @Override
  public InputEvent map(InputEvent event) throws IOException {
    if (isResuming) markOnce("resumed");
    isResuming = false;
    if (event.id == failingId && markOnce("failed")) throw new IOException("The planned failure.");
    return event;
  }

  private static boolean markOnce(String name) throws IOException {
    if (Files.exists(Path.of(name))) return false;
    Files.writeString(Path.of(name), Long.toString(System.currentTimeMillis()));
    return true;
  }
}
