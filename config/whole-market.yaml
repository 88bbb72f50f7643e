# yaml-language-server: $schema=schema.json

# The classic switchback: one market, switched as a whole. Events need no unit.
experiments:
  - id: batched-dispatch
    units: [city]
    periods:
      start: 2026-03-02T00:00:00
      timezone: Europe/Lisbon # of start, and of timestamps without an offset
      length: 1h
      count: 672 # four weeks
    # An hour's dispatching still shows in the next hour. Keeping each draw for three periods
    # makes two hours in a row under one arm common.
    design: { type: bernoulli, probability: 0.5, hold: 3 }
    carryover: 1
    arms: { treated: [batched], control: [greedy] }
    metrics:
      - { id: delivery_minutes, kind: mean, goal: decrease }
      - { id: deliveries, kind: count, from: delivery_minutes }
