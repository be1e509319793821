import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** Formats the storage if it is new, and runs a broker. Arguments: the settings, the data folder, and those to format with. */
public class Broker {
  public static void main(String[] args) {
    if (!Files.exists(Path.of(args[1], "meta.properties"))) {
      int status = kafka.tools.StorageTool.execute(Arrays.copyOfRange(args, 2, args.length), System.out);
      if (status != 0) System.exit(status);
    }
    kafka.Kafka.main(new String[] {args[0]});
  }
}
