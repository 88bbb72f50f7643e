# Run with: promtool test rules deploy/prometheus/rules.test.yml
# `stale` is what Prometheus records when a target stops answering, and `_` is a missed sample.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a stop fires once for two replicas, and holds through a restart; a harm verdict is no stop
    interval: 1m
    input_series:
      - series: switchwatch_decision{instance="a",experiment="x",decision="stop"}
        values: 0 0 1 1 stale
      - series: switchwatch_decision{instance="b",experiment="x",decision="stop"}
        values: 0 0 1 1 stale
      - series: switchwatch_decision{instance="a",experiment="y",decision="stop"}
        values: 0x10
      - series: switchwatch_decision{instance="a",experiment="y",decision="ship"}
        values: 0 0 1x8
      - series: switchwatch_verdict{instance="a",experiment="y",metric="m",contrast="airport",verdict="harm"}
        values: 1x10
    alert_rule_test:
      - { eval_time: 1m, alertname: SwitchwatchStop, exp_alerts: [] }
      - { eval_time: 1m, alertname: SwitchwatchShip, exp_alerts: [] }
      - eval_time: 2m
        alertname: SwitchwatchStop
        exp_alerts: &stop
          - exp_labels: { severity: critical, experiment: x, decision: stop }
            exp_annotations:
              summary: 'x: stop the treatment, which harms the primary metric or a guardrail.'
              runbook: docs/alerts.md#switchwatchstop
      - { eval_time: 10m, alertname: SwitchwatchStop, exp_alerts: *stop }
      - eval_time: 2m
        alertname: SwitchwatchShip
        exp_alerts:
          - exp_labels: { severity: info, experiment: y, decision: ship }
            exp_annotations:
              summary: 'y: the treatment may be shipped.'
              runbook: docs/alerts.md#switchwatchship

  - name: with several treatments, each alert names its arm, and none speaks for all
    interval: 1m
    input_series:
      - series: switchwatch_decision{instance="a",experiment="x",decision="stop"}
        values: 1x2
      - series: switchwatch_arm_decision{instance="a",experiment="x",arm="large",decision="stop"}
        values: 1x2
      - series: switchwatch_arm_decision{instance="a",experiment="x",arm="small",decision="stop"}
        values: 0x2
      - series: switchwatch_arm_decision{instance="a",experiment="x",arm="small",decision="ship"}
        values: 1x2
    alert_rule_test:
      - eval_time: 1m
        alertname: SwitchwatchStop
        exp_alerts:
          - exp_labels: { severity: critical, experiment: x, arm: large, decision: stop }
            exp_annotations:
              summary: 'x: stop the arm large, which harms the primary metric or a guardrail.'
              runbook: docs/alerts.md#switchwatchstop
      - eval_time: 1m
        alertname: SwitchwatchShip
        exp_alerts:
          - exp_labels: { severity: info, experiment: x, arm: small, decision: ship }
            exp_annotations:
              summary: 'x: the arm small may be shipped.'
              runbook: docs/alerts.md#switchwatchship

  - name: a decision is quiet past periods.end and on a replica that is behind, but not past periods.count
    interval: 1m
    input_series:
      - series: switchwatch_decision{instance="a",experiment="ended",decision="stop"}
        values: 1x2
      - series: switchwatch_decision{instance="a",experiment="ended",decision="ship"}
        values: 1x2
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 1x2
      - series: switchwatch_decision{instance="behind",experiment="revised",decision="stop"}
        values: 1x2
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="behind",experiment="revised"}
        values: 10x2
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="a",experiment="revised"}
        values: 20x2
      - series: switchwatch_decision{instance="a",experiment="x",decision="stop"}
        values: 1x2
      - series: switchwatch_experiment_ended{instance="a",experiment="x"}
        values: 1x2
      - series: switchwatch_experiment_open_ended{instance="a",experiment="x"}
        values: 1x2
    alert_rule_test:
      - { eval_time: 1m, alertname: SwitchwatchStop, exp_alerts: *stop }
      - { eval_time: 1m, alertname: SwitchwatchShip, exp_alerts: [] }

  - name: an experiment that no result can decide is reported, and one that a check holds up is not
    interval: 1m
    input_series:
      - series: switchwatch_decision{instance="a",experiment="segments",decision="investigate"}
        values: 1x20
      - series: switchwatch_decision{instance="a",experiment="ended",decision="investigate"}
        values: 1x20
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 1x20
      - series: switchwatch_decision{instance="a",experiment="broken",decision="investigate"}
        values: 1x20
      - series: switchwatch_finding{instance="a",experiment="broken",metric="m",contrast="total",role="primary",finding="invalid"}
        values: 1x20
    alert_rule_test:
      - { eval_time: 10m, alertname: SwitchwatchNoDecision, exp_alerts: [] }
      - eval_time: 16m
        alertname: SwitchwatchNoDecision
        exp_alerts:
          - exp_labels: { severity: warning, experiment: segments }
            exp_annotations:
              summary: 'segments: its configuration gives no decision, so no harm will switch it off.'
              runbook: docs/alerts.md#switchwatchnodecision

  - name: harm fires once for two replicas, with the estimate and its bounds
    interval: 1m
    input_series:
      - series: switchwatch_verdict{instance="a",experiment="x",metric="revenue",contrast="total",verdict="harm"}
        values: 0 0 1x5
      - series: switchwatch_verdict{instance="b",experiment="x",metric="revenue",contrast="total",verdict="harm"}
        values: 0 0 1x5
      - series: switchwatch_average_effect{instance="a",experiment="x",metric="revenue",contrast="total"}
        values: -4.71234x7
      - series: switchwatch_average_effect_sequence_lower{instance="a",experiment="x",metric="revenue",contrast="total"}
        values: -6.3x7
      - series: switchwatch_average_effect_sequence_upper{instance="a",experiment="x",metric="revenue",contrast="total"}
        values: -3.1x7
      # The one-look interval excludes 0 from the start, which must not be enough.
      - series: switchwatch_average_effect_upper{instance="a",experiment="x",metric="revenue",contrast="total"}
        values: -3.7x7
    alert_rule_test:
      - { eval_time: 1m, alertname: SwitchwatchHarm, exp_alerts: [] }
      - { eval_time: 2m, alertname: SwitchwatchBenefit, exp_alerts: [] }
      - eval_time: 2m
        alertname: SwitchwatchHarm
        exp_alerts:
          - exp_labels:
              { severity: critical, experiment: x, metric: revenue, contrast: total, verdict: harm }
            exp_annotations:
              summary: 'x: harm to revenue (total). Average effect -4.712, between -6.3 and -3.1.'
              runbook: docs/alerts.md#switchwatchharm

  - name: harm holds through a restart under a new name, and ends when the verdict is revised
    interval: 1m
    input_series:
      - series: switchwatch_verdict{instance="old",experiment="x",metric="m",contrast="total",verdict="harm"}
        values: 1 1 stale
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="old",experiment="x"}
        values: 10 10 stale
      - series: switchwatch_verdict{instance="new",experiment="x",metric="m",contrast="total",verdict="harm"}
        values: _ _ _ _ _ _ 1 1 0
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="new",experiment="x"}
        values: _ _ _ _ _ _ 10 10 470
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertname="SwitchwatchHarm",alertstate="firing"}[10m])
        eval_time: 7m
        exp_samples:
          - labels: '{alertname="SwitchwatchHarm",alertstate="firing",severity="critical",experiment="x",metric="m",contrast="total",verdict="harm"}'
            value: 8
    alert_rule_test:
      - { eval_time: 8m, alertname: SwitchwatchHarm, exp_alerts: [] }

  - name: the replica with the newest estimates decides
    interval: 1m
    input_series:
      - series: switchwatch_verdict{instance="behind",experiment="x",metric="m",contrast="total",verdict="harm"}
        values: 1x3
      - series: switchwatch_check{instance="behind",experiment="x",check="switch-rate",status="failed"}
        values: 1x3
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="behind",experiment="x"}
        values: 10x3
      - series: switchwatch_verdict{instance="fresh",experiment="x",metric="m",contrast="total",verdict="benefit"}
        values: 1x3
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="fresh",experiment="x"}
        values: 20x3
      - series: switchwatch_average_effect{instance="behind",experiment="x",metric="m",contrast="total"}
        values: 9x3
      - series: switchwatch_average_effect{instance="fresh",experiment="x",metric="m",contrast="total"}
        values: 2x3
      - series: switchwatch_average_effect_sequence_lower{instance="fresh",experiment="x",metric="m",contrast="total"}
        values: 1x3
      - series: switchwatch_average_effect_sequence_upper{instance="fresh",experiment="x",metric="m",contrast="total"}
        values: 3x3
    alert_rule_test:
      - { eval_time: 2m, alertname: SwitchwatchHarm, exp_alerts: [] }
      - { eval_time: 2m, alertname: SwitchwatchCheckFailed, exp_alerts: [] }
      - eval_time: 2m
        alertname: SwitchwatchBenefit
        exp_alerts:
          - exp_labels:
              { severity: info, experiment: x, metric: m, contrast: total, verdict: benefit }
            exp_annotations:
              summary: 'x: benefit to m (total). Average effect 2, between 1 and 3.'
              runbook: docs/alerts.md#switchwatchbenefit

  - name: recent harm fires once under any verdict, holds through a restart, and ends when it has passed
    interval: 1m
    input_series:
      - series: switchwatch_verdict{instance="a",experiment="x",metric="m",contrast="total",verdict="benefit"}
        values: 1x9
      - series: switchwatch_recent_harm{instance="a",experiment="x",metric="m",contrast="total"}
        values: 0 0 1 stale
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="a",experiment="x"}
        values: 10 10 20 stale
      - series: switchwatch_recent_harm{instance="b",experiment="x",metric="m",contrast="total"}
        values: 0 0 1 stale _ _ 1 0
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="b",experiment="x"}
        values: 10 10 20 stale _ _ 20 30
    alert_rule_test:
      - { eval_time: 1m, alertname: SwitchwatchRecentHarm, exp_alerts: [] }
      - eval_time: 2m
        alertname: SwitchwatchRecentHarm
        exp_alerts:
          - exp_labels: { severity: critical, experiment: x, metric: m, contrast: total }
            exp_annotations:
              summary: 'x: recent harm to m (total).'
              runbook: docs/alerts.md#switchwatchrecentharm
      - { eval_time: 2m, alertname: SwitchwatchHarm, exp_alerts: [] }
      - eval_time: 5m
        alertname: SwitchwatchRecentHarm
        exp_alerts:
          - exp_labels: { severity: critical, experiment: x, metric: m, contrast: total }
            exp_annotations:
              summary: 'x: recent harm to m (total).'
              runbook: docs/alerts.md#switchwatchrecentharm
      - { eval_time: 7m, alertname: SwitchwatchRecentHarm, exp_alerts: [] }

  - name: recent harm is silent once an experiment has ended or is removed, but not past its count
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1x5
      - series: switchwatch_recent_harm{instance="a",experiment="ended",metric="m",contrast="total"}
        values: 1x5
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 1x5
      - series: switchwatch_experiment_open_ended{instance="a",experiment="ended"}
        values: 0x5
      - series: switchwatch_recent_harm{instance="a",experiment="counted",metric="m",contrast="total"}
        values: 1x5
      - series: switchwatch_experiment_ended{instance="a",experiment="counted"}
        values: 1x5
      - series: switchwatch_experiment_open_ended{instance="a",experiment="counted"}
        values: 1x5
      - series: switchwatch_recent_harm{instance="a",experiment="removed",metric="m",contrast="total"}
        values: 1 1 stale
      - series: switchwatch_experiment_ended{instance="a",experiment="removed"}
        values: 0 0 stale
    alert_rule_test:
      - eval_time: 3m
        alertname: SwitchwatchRecentHarm
        exp_alerts:
          - exp_labels: { severity: critical, experiment: counted, metric: m, contrast: total }
            exp_annotations:
              summary: 'counted: recent harm to m (total).'
              runbook: docs/alerts.md#switchwatchrecentharm

  - name: a failed check fires, and a warning does not
    interval: 1m
    input_series:
      - series: switchwatch_check{instance="a",experiment="x",check="assignment-rate",status="warning"}
        values: 1 1 0 stale
      - series: switchwatch_check{instance="a",experiment="x",check="assignment-rate",status="failed"}
        values: 0 0 1 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: SwitchwatchCheckFailed, exp_alerts: [] }
      - eval_time: 5m
        alertname: SwitchwatchCheckFailed
        exp_alerts:
          - exp_labels: { severity: critical, experiment: x, check: assignment-rate }
            exp_annotations:
              summary: 'x: the check assignment-rate failed, so its verdicts are invalid.'
              runbook: docs/alerts.md#switchwatchcheckfailed

  - name: a lasting warning fires once, holds through a restart, and ends when it is mended
    interval: 1m
    input_series:
      - series: switchwatch_check{instance="a",experiment="x",check="clock",status="warning"}
        values: 1x9 stale
      - series: switchwatch_check{instance="b",experiment="x",check="clock",status="warning"}
        values: 1x9 stale _ _ _ 1x6 0x5
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="a",experiment="x"}
        values: 10x9 stale
      - series: switchwatch_estimates_updated_timestamp_seconds{instance="b",experiment="x"}
        values: 10x9 stale _ _ _ 10x6 20x5
    alert_rule_test:
      - { eval_time: 14m, alertname: SwitchwatchCheckWarning, exp_alerts: [] }
      - eval_time: 15m
        alertname: SwitchwatchCheckWarning
        exp_alerts:
          - exp_labels: { severity: warning, experiment: x, check: clock }
            exp_annotations:
              summary: 'x: the check clock warns, so its estimates may be wrong.'
              runbook: docs/alerts.md#switchwatchcheckwarning
      - { eval_time: 21m, alertname: SwitchwatchCheckWarning, exp_alerts: [] }

  - name: a warning that passes, that another alert covers, or whose experiment is over, is silent
    interval: 1m
    input_series:
      - series: switchwatch_check{instance="a",experiment="passing",check="clock",status="warning"}
        values: 1x9 0x20
      - series: switchwatch_check{instance="a",experiment="unlisted",check="end",status="warning"}
        values: 1x9 stale
      - series: switchwatch_check{instance="a",experiment="unlisted",check="clock",status="ok"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="invalid",check="clock",status="warning"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="invalid",check="switch-rate",status="failed"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="rebuilding",check="clock",status="warning"}
        values: 1x30
      - series: switchwatch_rebuilding{instance="a",experiment="rebuilding"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="ended",check="clock",status="warning"}
        values: 1x30
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="twice",check="setting-history",status="warning"}
        values: 1x30
      - series: switchwatch_check{instance="a",experiment="twice",check="outcome-history",status="warning"}
        values: 1x30
    alert_rule_test:
      - { eval_time: 16m, alertname: SwitchwatchCheckWarning, exp_alerts: [] }
      - { eval_time: 30m, alertname: SwitchwatchCheckWarning, exp_alerts: [] }

  - name: rejected events raise one alert at a time
    interval: 1m
    input_series:
      - series: switchwatch_check{instance="a",experiment="x",check="rejected-events",status="warning"}
        values: 1x90
      - series: switchwatch_events_total{instance="a",result="rejected"}
        values: 0+100x30 3000x60
      - series: switchwatch_events_total{instance="a",result="accepted"}
        values: 0+100x90
    alert_rule_test:
      - { eval_time: 30m, alertname: SwitchwatchCheckWarning, exp_alerts: [] }
      - eval_time: 70m
        alertname: SwitchwatchCheckWarning
        exp_alerts:
          - exp_labels: { severity: warning, experiment: x, check: rejected-events }
            exp_annotations:
              summary: 'x: the check rejected-events warns, so its estimates may be wrong.'
              runbook: docs/alerts.md#switchwatchcheckwarning

  - name: an experiment is stale by its own pace, unless it has ended or not begun
    interval: 1m
    input_series:
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="stopped"}
        values: 0x130
      - series: switchwatch_period_length_seconds{instance="a",experiment="stopped"}
        values: 600x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="stopped"}
        values: 60x130
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="running"}
        values: 0+60x130
      - series: switchwatch_experiment_start_timestamp_seconds{instance="a",experiment="running"}
        values: 0x130
      - series: switchwatch_period_length_seconds{instance="a",experiment="running"}
        values: 60x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="running"}
        values: 6x130
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="ended"}
        values: 0x130
      - series: switchwatch_period_length_seconds{instance="a",experiment="ended"}
        values: 600x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="ended"}
        values: 60x130
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 1x130
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="numbered"}
        values: 0x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="numbered"}
        values: 10x130
      - series: switchwatch_experiment_start_timestamp_seconds{instance="a",experiment="silent"}
        values: 3600x130
      - series: switchwatch_period_length_seconds{instance="a",experiment="silent"}
        values: 600x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="silent"}
        values: 60x130
      - series: switchwatch_experiment_start_timestamp_seconds{instance="a",experiment="maturing"}
        values: 0x130
      - series: switchwatch_shortest_maturity_seconds{instance="a",experiment="maturing"}
        values: 86400x130
      - series: switchwatch_period_length_seconds{instance="a",experiment="maturing"}
        values: 600x130
      - series: switchwatch_period_grace_seconds{instance="a",experiment="maturing"}
        values: 60x130
    alert_rule_test:
      - { eval_time: 25m, alertname: SwitchwatchPeriodsStale, exp_alerts: [] }
      - eval_time: 30m
        alertname: SwitchwatchPeriodsStale
        exp_alerts:
          - exp_labels: { severity: warning, experiment: stopped }
            exp_annotations:
              summary: 'stopped: no new period for 30m 0s.'
              runbook: docs/alerts.md#switchwatchperiodsstale
    promql_expr_test:
      - expr: count by (experiment) (ALERTS{alertname="SwitchwatchPeriodsStale",alertstate="firing"})
        eval_time: 130m
        exp_samples:
          - { labels: '{experiment="stopped"}', value: 1 }
          - { labels: '{experiment="numbered"}', value: 1 }
          - { labels: '{experiment="silent"}', value: 1 }

  - name: estimation that keeps failing fires, and one failure does not
    interval: 1m
    input_series:
      - series: switchwatch_estimation_failed{instance="a",experiment="broken"}
        values: 1x12
      - series: switchwatch_estimation_failed{instance="a",experiment="once"}
        values: 1 0x11
    alert_rule_test:
      - { eval_time: 9m, alertname: SwitchwatchEstimationFailing, exp_alerts: [] }
      - eval_time: 11m
        alertname: SwitchwatchEstimationFailing
        exp_alerts:
          - exp_labels: { severity: critical, experiment: broken }
            exp_annotations:
              summary: 'broken: its estimates cannot be updated.'
              runbook: docs/alerts.md#switchwatchestimationfailing

  - name: the monitor is down when every replica is, for longer than a restart
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1 1 stale
      - series: switchwatch_ready{instance="b"}
        values: 1x9 stale _ _ 1 1 stale
    alert_rule_test:
      - { eval_time: 9m, alertname: SwitchwatchDown, exp_alerts: [] }
      - { eval_time: 12m, alertname: SwitchwatchDown, exp_alerts: [] }
      - eval_time: 21m
        alertname: SwitchwatchDown
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No switchwatch replica can be scraped, so no experiment is being watched.
              runbook: docs/alerts.md#switchwatchdown

  - name: the monitor is not ready when no replica is
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 0x20
      - series: switchwatch_ready{instance="b"}
        values: 1x9 0x10
    alert_rule_test:
      - { eval_time: 9m, alertname: SwitchwatchNotReady, exp_alerts: [] }
      - eval_time: 16m
        alertname: SwitchwatchNotReady
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No switchwatch replica can take events. The store or Kafka is unavailable.
              runbook: docs/alerts.md#switchwatchnotready

  - name: lag fires only without progress
    interval: 1m
    input_series:
      - series: switchwatch_consumer_lag{instance="a",topic="stuck",partition="0"}
        values: 40x20
      - series: switchwatch_consumer_lag{instance="b",topic="stuck",partition="0"}
        values: 40x20
      - series: switchwatch_consumer_offset{instance="a",topic="stuck",partition="0"}
        values: 7x20
      - series: switchwatch_consumer_lag{instance="a",topic="backlog",partition="0"}
        values: 1000000x20
      - series: switchwatch_consumer_offset{instance="a",topic="backlog",partition="0"}
        values: 0+500x20
      - series: switchwatch_consumer_lag{instance="a",topic="idle",partition="0"}
        values: 0x20
      - series: switchwatch_consumer_offset{instance="a",topic="idle",partition="0"}
        values: 7x20
    alert_rule_test:
      - { eval_time: 9m, alertname: SwitchwatchConsumerStalled, exp_alerts: [] }
      - eval_time: 20m
        alertname: SwitchwatchConsumerStalled
        exp_alerts:
          - exp_labels: { severity: warning, topic: stuck, partition: '0' }
            exp_annotations:
              summary: 'stuck/0: 40 offsets are waiting, and none is being read.'
              runbook: docs/alerts.md#switchwatchconsumerstalled

  - name: a high share of rejected events fires, over all replicas
    interval: 1m
    input_series:
      - series: switchwatch_events_total{instance="a",result="accepted"}
        values: 0+400x60
      - series: switchwatch_events_total{instance="b",result="accepted"}
        values: 0+400x60
      - series: switchwatch_events_total{instance="b",result="rejected"}
        values: 0+30x29 900+200x30
    alert_rule_test:
      - { eval_time: 29m, alertname: SwitchwatchManyRejected, exp_alerts: [] }
      - eval_time: 60m
        alertname: SwitchwatchManyRejected
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: 20% of events were rejected in the last 15 minutes.
              runbook: docs/alerts.md#switchwatchmanyrejected

  - name: a handful of rejected events on a quiet stream does not
    interval: 1m
    input_series:
      - series: switchwatch_events_total{instance="a",result="accepted"}
        values: 0x20
      - series: switchwatch_events_total{instance="a",result="rejected"}
        values: 0x9 2x10
    alert_rule_test:
      - { eval_time: 20m, alertname: SwitchwatchManyRejected, exp_alerts: [] }

  - name: loss found at start-up fires for an hour, and not again after a restart
    interval: 1m
    input_series:
      - series: switchwatch_lost_offsets_total{instance="old",topic="t",partition="0"}
        values: 0x9 stale
      - series: switchwatch_log_resets_total{instance="old",topic="t",partition="0"}
        values: 0x9 stale
      - series: switchwatch_lost_offsets_total{instance="new",topic="t",partition="0"}
        values: _x29 500x70 stale
      - series: switchwatch_log_resets_total{instance="new",topic="t",partition="0"}
        values: _x29 0x70 stale
      - series: switchwatch_lost_offsets_total{instance="newer",topic="t",partition="0"}
        values: _x179 500x20
      - series: switchwatch_log_resets_total{instance="newer",topic="t",partition="0"}
        values: _x179 0x9 1x10
    alert_rule_test:
      - { eval_time: 9m, alertname: SwitchwatchOffsetsLost, exp_alerts: [] }
      - eval_time: 31m
        alertname: SwitchwatchOffsetsLost
        exp_alerts: &lost
          - exp_labels: { severity: critical, topic: t, partition: '0' }
            exp_annotations:
              summary: 't/0: events were deleted or damaged before they were read.'
              runbook: docs/alerts.md#switchwatchoffsetslost
      - { eval_time: 95m, alertname: SwitchwatchOffsetsLost, exp_alerts: [] }
      - { eval_time: 185m, alertname: SwitchwatchOffsetsLost, exp_alerts: [] }
      - { eval_time: 195m, alertname: SwitchwatchOffsetsLost, exp_alerts: *lost }

  - name: a missing topic and a refused configuration fire once they last
    interval: 1m
    input_series:
      - series: switchwatch_missing_topics{instance="a"}
        values: 0x9 2x20
      - series: switchwatch_config_reload_failed{instance="a"}
        values: 0x9 1x20
    alert_rule_test:
      - { eval_time: 12m, alertname: SwitchwatchTopicMissing, exp_alerts: [] }
      - { eval_time: 12m, alertname: SwitchwatchReloadFailed, exp_alerts: [] }
      - eval_time: 25m
        alertname: SwitchwatchTopicMissing
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: 'Configured Kafka topics that do not exist: 2.'
              runbook: docs/alerts.md#switchwatchtopicmissing
      - eval_time: 25m
        alertname: SwitchwatchReloadFailed
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A new configuration was refused, and the old one is still in force.
              runbook: docs/alerts.md#switchwatchreloadfailed

  - name: reaching periods.end quiets verdicts, checks and staleness, and passing periods.count only staleness
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1x60
      - series: switchwatch_verdict{instance="a",experiment="ended",metric="m",contrast="total",verdict="harm"}
        values: 1x40
      - series: switchwatch_verdict{instance="a",experiment="ended",metric="m",contrast="total",verdict="benefit"}
        values: 1x40
      - series: switchwatch_check{instance="a",experiment="ended",check="c",status="failed"}
        values: 1x40
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="ended"}
        values: 0x60
      - series: switchwatch_period_length_seconds{instance="a",experiment="ended"}
        values: 60x60
      - series: switchwatch_period_grace_seconds{instance="a",experiment="ended"}
        values: 6x60
      - series: switchwatch_experiment_ended{instance="a",experiment="ended"}
        values: 0x9 1x30
      - series: switchwatch_experiment_open_ended{instance="a",experiment="ended"}
        values: 1x9 0x30
      - series: switchwatch_verdict{instance="a",experiment="counted",metric="m",contrast="total",verdict="harm"}
        values: 1x40
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="counted"}
        values: 0x60
      - series: switchwatch_period_length_seconds{instance="a",experiment="counted"}
        values: 60x60
      - series: switchwatch_period_grace_seconds{instance="a",experiment="counted"}
        values: 6x60
      - series: switchwatch_experiment_ended{instance="a",experiment="counted"}
        values: 0x9 1x30
      - series: switchwatch_experiment_open_ended{instance="a",experiment="counted"}
        values: 1x40
    promql_expr_test:
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples:
          - { labels: '{alertname="SwitchwatchHarm",experiment="ended"}', value: 1 }
          - { labels: '{alertname="SwitchwatchBenefit",experiment="ended"}', value: 1 }
          - { labels: '{alertname="SwitchwatchCheckFailed",experiment="ended"}', value: 1 }
          - { labels: '{alertname="SwitchwatchPeriodsStale",experiment="ended"}', value: 1 }
          - { labels: '{alertname="SwitchwatchHarm",experiment="counted"}', value: 1 }
          - { labels: '{alertname="SwitchwatchPeriodsStale",experiment="counted"}', value: 1 }
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - { labels: '{alertname="SwitchwatchHarm",experiment="counted"}', value: 1 }

  - name: an end holds through a restart, and harm is heard as soon as the end is taken back
    interval: 1m
    input_series:
      - series: switchwatch_verdict{instance="new",experiment="x",metric="m",contrast="total",verdict="harm"}
        values: 1x40
      - series: switchwatch_ready{instance="old"}
        values: 1 1 stale
      - series: switchwatch_ready{instance="new"}
        values: _x4 1x7
      - series: switchwatch_experiment_ended{instance="old",experiment="x"}
        values: 1 1 stale
      - series: switchwatch_experiment_ended{instance="new",experiment="x"}
        values: _x4 1 1 0x5
    promql_expr_test:
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="SwitchwatchHarm",experiment="x"}', value: 1 }

  - name: removing the last experiment quiets it at once, and events for none raise nothing
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1x60
      - series: switchwatch_verdict{instance="a",experiment="x",metric="m",contrast="total",verdict="harm"}
        values: 1x4 stale
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="x"}
        values: 0x4 stale
      - series: switchwatch_period_length_seconds{instance="a",experiment="x"}
        values: 60x4 stale
      - series: switchwatch_period_grace_seconds{instance="a",experiment="x"}
        values: 6x4 stale
      - series: switchwatch_experiment_ended{instance="a",experiment="x"}
        values: 0x4 stale
      - series: switchwatch_events_total{instance="a",result="rejected"}
        values: 0x4 0+100x50
    promql_expr_test:
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples:
          - { labels: '{alertname="SwitchwatchHarm",experiment="x"}', value: 1 }
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 12m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples: []

  - name: ignored events do not hide rejected ones
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1x60
      - series: switchwatch_experiment_ended{instance="a",experiment="x"}
        values: 0x60
      - series: switchwatch_events_total{instance="a",result="rejected"}
        values: 0+10x30
      - series: switchwatch_events_total{instance="a",result="accepted"}
        values: 0+10x30
      - series: switchwatch_events_total{instance="a",result="ignored"}
        values: 0+10000x30
    promql_expr_test:
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="SwitchwatchManyRejected"}', value: 1 }

  - name: a rebuild is never stale, and fires when it stands still or keeps starting over
    interval: 1m
    input_series:
      - series: switchwatch_ready{instance="a"}
        values: 1x60
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="slow"}
        values: 0x60
      - series: switchwatch_period_length_seconds{instance="a",experiment="slow"}
        values: 60x60
      - series: switchwatch_period_grace_seconds{instance="a",experiment="slow"}
        values: 6x60
      - series: switchwatch_rebuilding{instance="a",experiment="slow"}
        values: 1x60
      - series: switchwatch_rebuild_progress_ratio{instance="a",experiment="slow"}
        values: 0+0.001x60
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="stuck"}
        values: 0x60
      - series: switchwatch_period_length_seconds{instance="a",experiment="stuck"}
        values: 60x60
      - series: switchwatch_period_grace_seconds{instance="a",experiment="stuck"}
        values: 6x60
      - series: switchwatch_rebuilding{instance="a",experiment="stuck"}
        values: 1x60
      - series: switchwatch_rebuild_progress_ratio{instance="a",experiment="stuck"}
        values: 0+0.1x4 0.4x55
      - series: switchwatch_last_period_published_timestamp_seconds{instance="a",experiment="looping"}
        values: 0x60
      - series: switchwatch_period_length_seconds{instance="a",experiment="looping"}
        values: 60x60
      - series: switchwatch_period_grace_seconds{instance="a",experiment="looping"}
        values: 6x60
      - series: switchwatch_rebuilding{instance="a",experiment="looping"}
        values: 1x60
      - series: switchwatch_rebuild_progress_ratio{instance="a",experiment="looping"}
        values: 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3 0+0.1x3
      - series: switchwatch_rebuilding{instance="a",experiment="again"}
        values: 1x4 0x1 1x60
      - series: switchwatch_rebuild_progress_ratio{instance="a",experiment="again"}
        values: 0+0.2x4 1x1 0+0.01x60
    promql_expr_test:
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 19m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 24m
        exp_samples: []
      - expr: group by (alertname, experiment) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="SwitchwatchRebuildStuck",experiment="stuck"}', value: 1 }
          - { labels: '{alertname="SwitchwatchRebuildStuck",experiment="looping"}', value: 1 }

  - name: a rebuild that reports no progress fires, and a dead replica's finished one does not
    interval: 1m
    input_series:
      - series: switchwatch_rebuilding{instance="a",experiment="x"}
        values: 1x30
      - series: switchwatch_rebuilding{instance="dead",experiment="done"}
        values: 1x9 stale
      - series: switchwatch_rebuilding{instance="a",experiment="done"}
        values: 1x9 0x30
    alert_rule_test:
      - { eval_time: 19m, alertname: SwitchwatchRebuildStuck, exp_alerts: [] }
      - eval_time: 21m
        alertname: SwitchwatchRebuildStuck
        exp_alerts:
          - exp_labels: { severity: warning, experiment: x }
            exp_annotations:
              summary: 'x: its rebuild makes no progress, so its estimates are old.'
              runbook: docs/alerts.md#switchwatchrebuildstuck

  - name: a replica that stays on an old configuration fires, and a rolling reload does not
    interval: 1m
    input_series:
      - series: switchwatch_config_outdated{instance="a"}
        values: 0 1 1 0x6 1x10
      - series: switchwatch_config_outdated{instance="b"}
        values: 0x20
    alert_rule_test:
      - { eval_time: 7m, alertname: SwitchwatchConfigOutdated, exp_alerts: [] }
      - eval_time: 16m
        alertname: SwitchwatchConfigOutdated
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: 'Replicas whose configuration is not the one in force: 1.'
              runbook: docs/alerts.md#switchwatchconfigoutdated

  - name: a partition that stays blocked and a refused topic fire, and a change of leader does not
    interval: 1m
    input_series:
      - series: switchwatch_partition_blocked{instance="a",topic="t",partition="0"}
        values: 1x10
      - series: switchwatch_partition_blocked{instance="b",topic="t",partition="0"}
        values: 0x10
      - series: switchwatch_partition_blocked{instance="a",topic="t",partition="1"}
        values: 1 1 0x8
      - series: switchwatch_refused_topics{instance="a"}
        values: 2x10
    alert_rule_test:
      - { eval_time: 4m, alertname: SwitchwatchPartitionBlocked, exp_alerts: [] }
      - { eval_time: 4m, alertname: SwitchwatchTopicRefused, exp_alerts: [] }
      - eval_time: 6m
        alertname: SwitchwatchPartitionBlocked
        exp_alerts:
          - exp_labels: { severity: critical, topic: t, partition: '0' }
            exp_annotations:
              summary: t/0 cannot be read, so new periods may be held back.
              runbook: docs/alerts.md#switchwatchpartitionblocked
      - eval_time: 6m
        alertname: SwitchwatchTopicRefused
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: The brokers refuse 2 of the configured topics, so new periods are held back.
              runbook: docs/alerts.md#switchwatchtopicrefused
