import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** A MiniCluster in this process, on loopback. */
final class LocalFlink {
  static StreamExecutionEnvironment environment(int parallelism, Configuration settings) {
    for (String key : new String[] {
      "rest.address", "rest.bind-address", "jobmanager.rpc.address", "jobmanager.bind-host",
      "taskmanager.host", "taskmanager.bind-host"
    }) {
      settings.setString(key, "127.0.0.1");
    }
    settings.setString("rest.bind-port", "0");
    settings.setString("execution.runtime-mode", "STREAMING");
    // A type that fell back to Kryo would slow Flink down unnoticed.
    settings.setString("pipeline.generic-types", "false");
    return StreamExecutionEnvironment.createLocalEnvironment(parallelism, settings);
  }
}
