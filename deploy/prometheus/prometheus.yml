global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: switchwatch
    # With server.protectReads, add: authorization: { credentials_file: /path/to/token }
    static_configs:
      - targets: [monitor:9464]

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]
