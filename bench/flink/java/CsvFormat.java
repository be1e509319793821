import java.io.IOException;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.core.fs.FSDataInputStream;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.dataformat.csv.CsvFactory;

/** The parser of Flink's CsvReaderFormat, without its data binding. Like that, it resumes by skipping records. */
final class CsvFormat extends SimpleStreamFormat<InputEvent> {
  @Override
  public Reader<InputEvent> createReader(Configuration settings, FSDataInputStream stream) throws IOException {
    var parser = new CsvFactory().createParser(stream);
    // The header.
    parser.nextToken();
    parser.skipChildren();
    return new Reader<>() {
      @Override
      public InputEvent read() throws IOException {
        return InputEvent.fromCsv(parser);
      }

      @Override
      public void close() throws IOException {
        parser.close();
      }
    };
  }

  @Override
  public TypeInformation<InputEvent> getProducedType() {
    return TypeInformation.of(InputEvent.class);
  }
}
