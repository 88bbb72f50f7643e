# The Compose stack's monitor and simulators both read this file.
kafka:
  brokers: [kafka:9092]
  topics: [assignments, outcomes]
server:
  host: 0.0.0.0
  port: 9464
  token: ${SWITCHWATCH_TOKEN:-}
store:
  path: /data/switchwatch.db

experiments:
  - id: surge-pricing
    units: &zones { file: zones.csv, column: zone, group: district }
    periods: &periods { start: 2024-01-01T00:00:00Z, length: 10s, grace: 2s }
    design: { type: bernoulli, probability: 0.5 }
    interference: { type: group }
    metrics:
      - { id: revenue, kind: sum }

  - id: new-map
    units: *zones
    periods: *periods
    design: { type: bernoulli, probability: 0.5 }
    metrics:
      - { id: revenue, kind: sum }
