# yaml-language-server: $schema=schema.json

# The least that a configuration needs. Events have numbered periods, and come from files
# (switchwatch analyze) or over HTTP (switchwatch run).
experiments:
  - id: free-delivery
    units: [north, south, east, west]
    # Each period, a fair coin decides each unit's arm.
    design: { type: bernoulli, probability: 0.5 }
    metrics:
      - id: revenue
