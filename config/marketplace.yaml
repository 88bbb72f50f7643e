# yaml-language-server: $schema=schema.json

# Zones that border on each other, with events from Kafka. Paths are relative to this file.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
  topics: [assignments, outcomes]
  groupId: switchwatch

server: { host: 127.0.0.1, port: 9464 }
store: { path: switchwatch.db }

# Producers need not change: name the fields that they already send.
fields:
  unit: zone_id
  timestamp: order.created_at
  id: order.id

experiments:
  - id: surge-pricing
    units: { file: zones.csv, column: zone_id }
    periods:
      start: 2026-03-02T00:00:00Z
      length: 30m
      washout: 5m # orders just after a switch began under the other arm
      grace: 1m # wait for stragglers; later ones revise the estimates
      count: 672 # two weeks
    design: { type: bernoulli, probability: 0.5 }
    # Drivers cross borders, so a zone's outcome depends on its neighbours' arms.
    interference:
      type: network
      edges: { file: borders.csv }
    arms: { treated: [surge], control: [flat] }
    contrasts:
      # Everyone treated against no one treated: what a launch would do.
      - id: total
      # What treated neighbours do to a zone in control.
      - id: spillover
        treated: { own: 0, share: { gte: 0.5 } }
        control: { own: 0, count: { lte: 0 } }
      - id: total-centre
        segment: { column: area, values: [centre] }
    metrics:
      - { id: revenue, kind: sum, goal: increase }
      - { id: orders, kind: count, from: revenue }
      - { id: basket, kind: ratio, numerator: revenue, denominator: orders }
      # Up to half a minute more is tolerated before the verdict is harm.
      - { id: wait, kind: mean, goal: decrease, margin: 0.5 }
    analysis:
      correction: bonferroni # twelve results share one 5% chance of a false alarm
