import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.*;
import java.util.concurrent.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.quota.*;
import org.apache.kafka.common.resource.*;
import org.apache.kafka.common.serialization.*;

/** Kafka's own producer, consumer and admin client. Takes one command a line, as JSON, and answers each with one line. */
public class Driver {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, KafkaProducer<byte[], byte[]>> producers = new HashMap<>();
  static final Set<String> openTransactions = new HashSet<>();
  static String brokers;
  static Admin admin;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    admin = Admin.create(Map.of("bootstrap.servers", brokers));
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      Map<String, Object> answer = new HashMap<>();
      try {
        answer.put("result", perform(JSON.readTree(line)));
      } catch (Exception error) {
        answer.put("error", error.toString());
      }
      System.out.write((JSON.writeValueAsString(answer) + "\n").getBytes(UTF_8));
      System.out.flush();
    }
    System.exit(0);
  }

  static Object perform(JsonNode command) throws Exception {
    String topic = command.path("topic").asText();
    String group = command.path("group").asText();
    var partition = new TopicPartition(topic, command.path("partition").asInt());
    switch (command.get("name").asText()) {
      case "createTopic" -> {
        Map<Integer, List<Integer>> replicas = new HashMap<>();
        for (int i = 0; i < command.get("partitions").asInt(); i++) replicas.put(i, numbers(command.get("replicas")));
        admin.createTopics(List.of(new NewTopic(topic, replicas).configs(texts(command.path("config"))))).all().get();
        awaitLeaders(topic, replicas.size());
      }
      case "addPartitions" -> {
        int total = command.get("total").asInt();
        var onFirstBroker = Collections.nCopies(total - describe(topic).size(), List.of(1));
        admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(total, onFirstBroker))).all().get();
        awaitLeaders(topic, total);
      }
      case "deleteTopic" -> {
        admin.deleteTopics(List.of(topic)).all().get();
        await(() -> !admin.listTopics().names().get().contains(topic));
        // A producer would go on with the sequence numbers of the old topic.
        producers.values().forEach(KafkaProducer::close);
        producers.clear();
      }
      case "deleteRecords" -> {
        var before = RecordsToDelete.beforeOffset(command.get("before").asLong());
        admin.deleteRecords(Map.of(partition, before)).all().get();
      }
      case "moveLeader" -> moveLeader(partition, numbers(command.get("replicas")));
      case "send" -> {
        return send(topic, command);
      }
      case "endTransaction" -> {
        String id = command.get("transaction").asText();
        if (command.get("commit").asBoolean()) producers.get(id).commitTransaction();
        else producers.get(id).abortTransaction();
        openTransactions.remove(id);
      }
      case "offsetsRead" -> {
        return offsetsRead(partition);
      }
      case "stableEnd" -> {
        var options = new ListOffsetsOptions(IsolationLevel.READ_COMMITTED);
        return admin.listOffsets(Map.of(partition, OffsetSpec.latest()), options).all().get().get(partition).offset();
      }
      case "groupOffsets" -> {
        Map<String, Long> offsets = new TreeMap<>();
        var found = admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get();
        found.forEach((place, committed) -> offsets.put(place.toString(), committed.offset()));
        return offsets;
      }
      case "commitOffset" -> {
        var offset = new OffsetAndMetadata(command.get("offset").asLong());
        admin.alterConsumerGroupOffsets(group, Map.of(partition, offset)).all().get();
      }
      case "limitRate" -> {
        var client = new ClientQuotaEntity(Map.of(ClientQuotaEntity.CLIENT_ID, command.get("clientId").asText()));
        var rate = new ClientQuotaAlteration.Op("consumer_byte_rate", command.get("bytesPerSecond").asDouble());
        admin.alterClientQuotas(List.of(new ClientQuotaAlteration(client, List.of(rate)))).all().get();
      }
      case "forbid" -> {
        var type = command.has("group") ? ResourceType.GROUP : ResourceType.TOPIC;
        var resource = new ResourcePattern(type, command.has("group") ? group : topic, PatternType.LITERAL);
        var rule = new AclBinding(resource, new AccessControlEntry("User:*", "*", AclOperation.ALL, AclPermissionType.DENY));
        admin.createAcls(List.of(rule)).all().get();
        await(() -> !admin.describeAcls(rule.toFilter()).values().get().isEmpty());
      }
      default -> throw new IllegalArgumentException("No such command: " + command.get("name"));
    }
    return null;
  }

  static List<Long> send(String topic, JsonNode command) throws Exception {
    String transaction = command.path("transaction").asText(null);
    String codec = command.path("codec").asText("none");
    int batchBytes = command.path("batchBytes").asInt(16384);
    String name = transaction != null ? transaction : codec + " " + batchBytes;
    var producer = producers.computeIfAbsent(name, unused -> producer(codec, batchBytes, transaction));
    if (transaction != null && openTransactions.add(transaction)) producer.beginTransaction();
    List<Future<RecordMetadata>> sent = new ArrayList<>();
    for (JsonNode given : command.get("records")) {
      Long timestamp = given.has("timestamp") ? given.get("timestamp").asLong() : null;
      var record = new ProducerRecord<>(
          topic, given.path("partition").asInt(), timestamp, bytes(given.path("key")), bytes(given.path("value")));
      for (JsonNode header : given.path("headers")) record.headers().add(header.get(0).asText(), bytes(header.get(1)));
      sent.add(producer.send(record));
    }
    producer.flush();
    List<Long> offsets = new ArrayList<>();
    for (var each : sent) offsets.add(each.get().offset());
    return offsets;
  }

  static KafkaProducer<byte[], byte[]> producer(String codec, int batchBytes, String transaction) {
    Map<String, Object> settings = new HashMap<>(Map.of(
        "bootstrap.servers", brokers, "compression.type", codec, "batch.size", batchBytes,
        "linger.ms", 1000, "max.request.size", 32 << 20, "retry.backoff.ms", 20));
    if (transaction != null) settings.put("transactional.id", transaction);
    var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    if (transaction != null) producer.initTransactions();
    return producer;
  }

  /** What Kafka's own consumer finds committed, as the tests' second opinion. */
  static List<Long> offsetsRead(TopicPartition partition) {
    Map<String, Object> settings =
        Map.of("bootstrap.servers", brokers, "isolation.level", "read_committed", "fetch.max.wait.ms", 10);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(List.of(partition));
      consumer.seekToBeginning(List.of(partition));
      List<Long> offsets = new ArrayList<>();
      for (long end = consumer.endOffsets(List.of(partition)).get(partition); consumer.position(partition) < end; ) {
        for (var record : consumer.poll(java.time.Duration.ofMillis(50))) offsets.add(record.offset());
      }
      return offsets;
    }
  }

  /** The first of the replicas becomes the leader. */
  static void moveLeader(TopicPartition partition, List<Integer> replicas) throws Exception {
    admin.alterPartitionReassignments(Map.of(partition, Optional.of(new NewPartitionReassignment(replicas)))).all().get();
    await(() -> {
      admin.electLeaders(ElectionType.PREFERRED, Set.of(partition)).partitions().get();
      var now = describe(partition.topic()).get(partition.partition());
      return now.leader() != null && now.leader().id() == replicas.get(0) && now.replicas().size() == replicas.size();
    });
  }

  static List<TopicPartitionInfo> describe(String topic) throws Exception {
    return admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic).partitions();
  }

  static void awaitLeaders(String topic, int count) throws Exception {
    await(() -> describe(topic).size() == count);
    Map<TopicPartition, OffsetSpec> all = new HashMap<>();
    for (int i = 0; i < count; i++) all.put(new TopicPartition(topic, i), OffsetSpec.latest());
    await(() -> admin.listOffsets(all).all().get() != null);
  }

  static void await(Callable<Boolean> condition) throws Exception {
    Exception last = null;
    for (long deadline = System.currentTimeMillis() + 60_000; System.currentTimeMillis() < deadline; Thread.sleep(20)) {
      try {
        if (condition.call()) return;
      } catch (ExecutionException error) {
        last = error;
      }
    }
    throw new TimeoutException("The cluster did not follow: " + last);
  }

  /** Text, an array of bytes, or null. */
  static byte[] bytes(JsonNode node) {
    if (node.isTextual()) return node.asText().getBytes(UTF_8);
    return node.isArray() ? JSON.convertValue(node, byte[].class) : null;
  }

  static List<Integer> numbers(JsonNode node) {
    return List.of(JSON.convertValue(node, Integer[].class));
  }

  static Map<String, String> texts(JsonNode node) {
    Map<String, String> texts = new HashMap<>();
    node.properties().forEach(field -> texts.put(field.getKey(), field.getValue().asText()));
    return texts;
  }
}
