import java.io.IOException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.StreamFormat;
import org.apache.flink.connector.file.src.util.CheckpointedPosition;
import org.apache.flink.core.fs.FSDataInputStream;

/** One parser for a whole file, straight from its bytes. It resumes by seeking. */
final class JsonLinesFormat implements StreamFormat<InputEvent> {
  @Override
  public Reader<InputEvent> createReader(Configuration settings, FSDataInputStream stream, long length, long end)
      throws IOException {
    return restoreReader(settings, stream, 0, length, end);
  }

  @Override
  public Reader<InputEvent> restoreReader(
      Configuration settings, FSDataInputStream stream, long offset, long length, long end) throws IOException {
    stream.seek(offset);
    var parser = InputEvent.JSON.createParser(stream);
    return new Reader<>() {
      @Override
      public InputEvent read() throws IOException {
        return InputEvent.fromJson(parser);
      }

      @Override
      public CheckpointedPosition getCheckpointedPosition() {
        return new CheckpointedPosition(offset + parser.currentLocation().getByteOffset(), 0);
      }

      @Override
      public void close() throws IOException {
        parser.close();
      }
    };
  }

  @Override
  public boolean isSplittable() {
    return false;
  }

  @Override
  public TypeInformation<InputEvent> getProducedType() {
    return TypeInformation.of(InputEvent.class);
  }
}
