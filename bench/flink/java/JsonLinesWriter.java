import java.io.BufferedOutputStream;
import java.io.IOException;
import org.apache.flink.api.common.serialization.BulkWriter;
import org.apache.flink.core.fs.FSDataOutputStream;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonGenerator;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.SerializableString;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.io.SerializedString;

/** A bulk writer, so that one generator and one buffer serve a whole file, which is rolled at each checkpoint. */
final class JsonLinesWriter implements BulkWriter<OutputEvent> {
  private static final SerializableString ID = new SerializedString("id");
  private static final SerializableString AT = new SerializedString("at");
  private static final SerializableString USER = new SerializedString("user");
  private static final SerializableString ACTION = new SerializedString("action");
  private static final SerializableString CENTS = new SerializedString("cents");

  private final JsonGenerator json;

  JsonLinesWriter(FSDataOutputStream stream) throws IOException {
    json = InputEvent.JSON.createGenerator(new BufferedOutputStream(stream, 1 << 16)).setRootValueSeparator(null);
  }

  @Override
  public void addElement(OutputEvent event) throws IOException {
    json.writeStartObject();
    json.writeFieldName(ID);
    json.writeNumber(event.id);
    json.writeFieldName(AT);
    json.writeNumber(event.at);
    json.writeFieldName(USER);
    json.writeString(event.user);
    json.writeFieldName(ACTION);
    json.writeString(event.action);
    json.writeFieldName(CENTS);
    json.writeNumber(event.cents);
    json.writeEndObject();
    json.writeRaw('\n');
  }

  @Override
  public void flush() throws IOException {
    json.flush();
  }

  @Override
  public void finish() throws IOException {
    flush();
  }
}
