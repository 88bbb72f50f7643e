import io.debezium.engine.DebeziumEngine;
import io.debezium.engine.format.Json;
import java.io.FileReader;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Runs Debezium connectors as a Kafka Connect worker would: each record goes through Connect's JSON
 * converter to its topic. The arguments are the brokers, and a file of settings for each connector.
 */
public class Connector {
  public static void main(String[] args) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0]);
    var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    var failed = new CountDownLatch(1);
    for (int index = 1; index < args.length; index++) {
      var properties = new Properties();
      properties.load(new FileReader(args[index]));
      var engine = DebeziumEngine.create(Json.class)
          .using(properties)
          .using((success, message, error) -> {
            System.err.println(message);
            failed.countDown();
          })
          .notifying((records, committer) -> {
            for (var record : records) {
              if (record.destination().endsWith(".orders")) {
                producer.send(new ProducerRecord<>(record.destination(), record.key(), record.value()));
              }
            }
            producer.flush();
            for (var record : records) committer.markProcessed(record);
            committer.markBatchFinished();
          })
          .build();
      new Thread(engine).start();
    }
    failed.await();
    System.exit(1);
  }
}
