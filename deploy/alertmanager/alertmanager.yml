# Sends the decision `stop` to a webhook that can switch the treatment off, and every alert to the team.
route:
  receiver: team
  group_by: [alertname, experiment]
  routes:
    - matchers: ['alertname="SwitchwatchStop"']
      receiver: switch-off
      group_by: [alertname, experiment, arm]
      group_wait: 0s
      group_interval: 1m
      continue: true
    - receiver: team

receivers:
  - name: switch-off
    webhook_configs:
      # Your service. It finds the experiment's id in groupLabels.experiment, and with several
      # treatments the one to switch off in groupLabels.arm.
      - url: http://switch-off:8080/harm
        # An alert also resolves when the monitor is gone, which is no reason to switch back on.
        send_resolved: false

  # Add your slack_configs, email_configs or pagerduty_configs here.
  - name: team

inhibit_rules:
  # Steady harm raises both.
  - source_matchers: ['alertname="SwitchwatchHarm"']
    target_matchers: ['alertname="SwitchwatchRecentHarm"']
    equal: [experiment, metric, contrast]
  - source_matchers: ['alertname=~"SwitchwatchDown|SwitchwatchNotReady"']
    target_matchers: ['alertname=~"SwitchwatchPeriodsStale|SwitchwatchConsumerStalled"']
