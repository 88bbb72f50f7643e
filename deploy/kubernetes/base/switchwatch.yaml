# Put your brokers, topics and experiments here.
kafka:
  brokers: [kafka:9092]
  topics: [assignments, outcomes]
server:
  host: 0.0.0.0
  port: 9464
  token: ${SWITCHWATCH_TOKEN}
store: # each mode sets one of the two
  path: ${STORE_PATH:-}
  url: ${STORE_URL:-}

experiments:
  - id: surge-pricing
    units: [north, south, east, west]
    periods: { start: 2026-03-02T00:00:00Z, length: 30m }
    design: { type: bernoulli, probability: 0.5 }
    metrics:
      - { id: revenue, kind: sum }
