# yaml-language-server: $schema=schema.json

# Zones affect each other within a district, and not across districts.
experiments:
  # Whole districts switch together, so every zone is always fully treated or fully in control.
  - id: courier-bonus
    units: &zones { file: zones.csv, column: zone_id, group: district, cluster: district }
    design:
      type: cluster
      # Start with care, and go to an even split from period 48.
      probability: [{ from: 0, value: 0.2 }, { from: 48, value: 0.5 }]
    interference: { type: group }
    metrics:
      - { id: couriers_online, kind: reading }

  # Districts differ in how many zones are treated, which tells direct effects from spillover.
  - id: discount
    units: *zones
    design: { type: two-stage, probability: 0.5, high: 0.8, low: 0.2 }
    interference: { type: group }
    contrasts:
      - id: total
      - id: direct
        treated: { own: 1, count: { lte: 0 } }
        control: { own: 0, count: { lte: 0 } }
    metrics:
      - id: revenue
