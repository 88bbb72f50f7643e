# A whole stack with simulated traffic: docker compose -f deploy/compose.yaml up --build
# Every port is published on loopback only.
name: switchwatch

x-switchwatch: &switchwatch
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  volumes:
    - ./compose:/etc/switchwatch:ro
  depends_on:
    topics: { condition: service_completed_successfully }

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --list
      interval: 10s
      retries: 12

  topics:
    image: apache/kafka:4.1.0
    command:
      - sh
      - -ec
      - |
        for topic in assignments outcomes; do
          /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092 --create --if-not-exists --partitions 3 --topic $$topic
        done
    depends_on:
      kafka: { condition: service_healthy }

  monitor:
    <<: *switchwatch
    environment:
      SWITCHWATCH_TOKEN: ${SWITCHWATCH_TOKEN:-} # set it to allow POST /v1/events
    ports: ['127.0.0.1:9464:9464']
    volumes:
      - ./compose:/etc/switchwatch:ro
      - store:/data
    stop_grace_period: 30s
    healthcheck:
      test:
        - CMD
        - node
        - -e
        - "fetch('http://127.0.0.1:9464/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"
      interval: 15s

  # Treated zones gain 5%, and take 25% from the other zone of their district.
  simulator:
    <<: *switchwatch
    command: simulate --config /etc/switchwatch/switchwatch.yaml --kafka --backfill 200 --orders 5 --experiment surge-pricing --direct 0.05 --spillover -0.25

  simulator-no-effect:
    <<: *switchwatch
    command: simulate --config /etc/switchwatch/switchwatch.yaml --kafka --backfill 200 --orders 5 --experiment new-map --direct 0

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  alertmanager:
    image: prom/alertmanager:v0.28.1
    ports: ['127.0.0.1:9093:9093']
    volumes:
      - ./alertmanager:/etc/alertmanager:ro

  # Stands in for the service that would switch a treatment off: it logs what it is sent.
  switch-off:
    image: node:20-bookworm-slim
    user: node
    init: true
    command:
      - node
      - -e
      - http.createServer((request, response) => request.on('data', (data) => console.log(String(data))).on('end', () => response.end())).listen(8080)

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
    ports: ['127.0.0.1:3000:3000']
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  kafka:
  store:
  prometheus:
