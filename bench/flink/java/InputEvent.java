import java.io.IOException;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonFactory;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonParser;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.JsonToken;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.StreamReadFeature;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.core.io.NumberInput;

/** A POJO, read with the streaming API of the Jackson that Flink's own formats use. */
public final class InputEvent {
  static final JsonFactory JSON = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();

  public long id;
  public long time;
  public String user;
  public String type;
  public String country;
  public double amount;
  public String page;

  /** The next object, with its fields in any order, or null at the end. */
  static InputEvent fromJson(JsonParser parser) throws IOException {
    if (parser.nextToken() == null) return null;
    var event = new InputEvent();
    for (String name; (name = parser.nextFieldName()) != null; ) {
      parser.nextToken();
      switch (name) {
        case "id" -> event.id = parser.getLongValue();
        case "time" -> event.time = parser.getLongValue();
        case "user" -> event.user = parser.getText();
        case "type" -> event.type = parser.getText();
        case "country" -> event.country = parser.getText();
        case "amount" -> event.amount = parser.getDoubleValue();
        case "page" -> event.page = parser.getText();
        default -> parser.skipChildren();
      }
    }
    return event;
  }

  /** The next row, or null at the end. */
  static InputEvent fromCsv(JsonParser parser) throws IOException {
    if (parser.nextToken() == null) return null;
    var event = new InputEvent();
    event.id = Long.parseLong(parser.nextTextValue());
    event.time = Long.parseLong(parser.nextTextValue());
    event.user = parser.nextTextValue();
    event.type = parser.nextTextValue();
    event.country = parser.nextTextValue();
    event.amount = NumberInput.parseDouble(parser.nextTextValue(), true);
    event.page = parser.nextTextValue();
    if (parser.nextToken() != JsonToken.END_ARRAY) throw new IOException("Row " + event.id + " has too many fields.");
    return event;
  }
}
