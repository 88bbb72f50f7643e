apiVersion: 1
providers:
  - name: switchwatch
    folder: switchwatch
    type: file
    options:
      path: /etc/grafana/dashboards
