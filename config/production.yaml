# yaml-language-server: $schema=schema.json

# Several replicas, a secured cluster and a server that other machines reach.
# Secrets come from the environment: an unset variable is an error, unless it has a fallback.
kafka:
  brokers: ${KAFKA_BROKERS} # host:port, separated by commas
  topics: [assignments, outcomes]
  ssl: true # or { ca: ca.pem } for a private authority
  sasl:
    mechanism: scram-sha-512
    username: switchwatch
    password: ${KAFKA_PASSWORD}

server:
  host: 0.0.0.0
  port: ${PORT:-9464}
  token: ${SWITCHWATCH_TOKEN} # POST /v1/events needs it
  protectReads: true # and so do the reports and /metrics

store:
  url: ${DATABASE_URL} # postgres://user:password@host/database

experiments:
  - id: surge-pricing
    units: { file: zones.csv, column: zone_id }
    periods: { start: 2026-03-02T00:00:00Z, length: 30m }
    design: { type: complete, treated: 6 }
    metrics:
      - id: revenue
