import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StoreQueryParameters;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.TimeWindows;
import org.apache.kafka.streams.state.QueryableStoreTypes;
import org.apache.kafka.streams.state.WindowStore;

/**
 * The peer: an exactly-once sum for each zone and period, in Kafka Streams. It checks neither
 * events nor ids, estimates nothing, and writes only its changelog. Records come keyed by zone, so
 * it need not repartition.
 *
 * <p>Arguments: broker, topic, number of events, folder for state.
 */
public class WindowedSum {
  private static final Duration PERIOD = Duration.ofMinutes(30);
  /** Late events count, as in the monitor. A short grace would also churn RocksDB's segments. */
  private static final Duration GRACE = Duration.ofDays(60);
  /** The default of 100 ms is for latency. A backlog is read faster with fewer commits. */
  private static final int COMMIT_INTERVAL_MS = 1000;

  private static final String STORE = "cells";

  public static class Event {
    public String timestamp;
    public String metric;
    public double value;
  }

  record Cell(long events, double revenue, double waited) {
    Cell plus(Event event) {
      return new Cell(
          events + 1,
          "revenue".equals(event.metric) ? revenue + event.value : revenue,
          "wait".equals(event.metric) ? waited + event.value : waited);
    }
  }

  public static void main(String[] args) throws Exception {
    String broker = args[0];
    String group = "streams-" + ProcessHandle.current().pid();
    long events = Long.parseLong(args[2]);
    Properties settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, group);
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, broker);
    settings.put(StreamsConfig.STATE_DIR_CONFIG, args[3]);
    settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
    settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, COMMIT_INTERVAL_MS);

    try (Admin admin = Admin.create(Map.of("bootstrap.servers", broker));
        KafkaStreams streams = new KafkaStreams(topology(args[1]), settings)) {
      CountDownLatch running = new CountDownLatch(1);
      streams.setStateListener(
          (state, before) -> {
            if (state == KafkaStreams.State.RUNNING) running.countDown();
            if (state == KafkaStreams.State.ERROR) Runtime.getRuntime().halt(1);
          });
      streams.start();
      running.await();
      long startedAt = System.nanoTime();
      double cpuAtStart = cpuSeconds();
      while (committed(admin, group) < events) Thread.sleep(100);
      double seconds = (System.nanoTime() - startedAt) / 1e9;
      double cpuSeconds = cpuSeconds() - cpuAtStart;

      Cell total = total(streams);
      Map<String, Object> result =
          Map.of(
              "seconds", seconds,
              "cpuSeconds", cpuSeconds,
              "events", total.events,
              "revenue", total.revenue);
      System.out.println(new ObjectMapper().writeValueAsString(result));
    }
  }

  private static Topology topology(String topic) {
    StreamsBuilder builder = new StreamsBuilder();
    builder.stream(
            topic,
            Consumed.with(Serdes.String(), eventSerde())
                .withTimestampExtractor(
                    (record, latest) ->
                        Instant.parse(((Event) record.value()).timestamp).toEpochMilli()))
        .groupByKey()
        .windowedBy(TimeWindows.ofSizeAndGrace(PERIOD, GRACE))
        .aggregate(
            () -> new Cell(0, 0, 0),
            (zone, event, cell) -> cell.plus(event),
            Materialized.<String, Cell, WindowStore<Bytes, byte[]>>as(STORE)
                .withKeySerde(Serdes.String())
                .withValueSerde(cellSerde()));
    return builder.build();
  }

  private static Serde<Event> eventSerde() {
    ObjectReader reader =
        new ObjectMapper()
            .readerFor(Event.class)
            .without(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
    return Serdes.serdeFrom(
        (topic, event) -> {
          throw new UnsupportedOperationException("Events are only read.");
        },
        (topic, bytes) -> {
          try {
            return reader.readValue(bytes);
          } catch (IOException error) {
            throw new UncheckedIOException(error);
          }
        });
  }

  private static Serde<Cell> cellSerde() {
    return Serdes.serdeFrom(
        (topic, cell) ->
            ByteBuffer.allocate(24)
                .putLong(cell.events)
                .putDouble(cell.revenue)
                .putDouble(cell.waited)
                .array(),
        (topic, bytes) -> {
          if (bytes == null) return null;
          ByteBuffer buffer = ByteBuffer.wrap(bytes);
          return new Cell(buffer.getLong(), buffer.getDouble(), buffer.getDouble());
        });
  }

  private static long committed(Admin admin, String group) throws Exception {
    var offsets = admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get();
    return offsets.values().stream().mapToLong(each -> each == null ? 0 : each.offset()).sum();
  }

  private static Cell total(KafkaStreams streams) {
    var store =
        streams.store(
            StoreQueryParameters.fromNameAndType(
                STORE, QueryableStoreTypes.<String, Cell>windowStore()));
    Cell total = new Cell(0, 0, 0);
    try (var cells = store.all()) {
      while (cells.hasNext()) {
        Cell cell = cells.next().value;
        total =
            new Cell(
                total.events + cell.events,
                total.revenue + cell.revenue,
                total.waited + cell.waited);
      }
    }
    return total;
  }

  private static double cpuSeconds() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
  }
}
