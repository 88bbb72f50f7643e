# Alerts for switchwatch. They hold for any number of replicas and any job name.
# Each has a section in docs/alerts.md, and tests in rules.test.yml.
#
# last_over_time(...[15m]) bridges a restart, when a replica's series vanish for a while, and
# aggregating away `instance` keeps one alert whichever replicas are up.
groups:
  - name: switchwatch-experiments
    rules:
      # Replicas, living or lately dead, whose estimates are older than another's.
      - record: instance:switchwatch_superseded
        expr: |
          last_over_time(switchwatch_estimates_updated_timestamp_seconds[15m])
            < on (experiment) group_left
          max by (experiment) (last_over_time(switchwatch_estimates_updated_timestamp_seconds[15m]))

      # With several treatments, one series for each, with its `arm`.
      - record: treatment:switchwatch_decision
        expr: |
          max by (experiment, arm, decision) (
            (
              last_over_time(switchwatch_arm_decision[15m])
              or on (experiment, instance) last_over_time(switchwatch_decision[15m])
            )
            unless on (experiment, instance) instance:switchwatch_superseded
          )

      - record: result:switchwatch_verdict
        expr: |
          max by (experiment, metric, contrast, verdict) (
            last_over_time(switchwatch_verdict[15m])
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      - record: result:switchwatch_recent_harm
        expr: |
          max by (experiment, metric, contrast) (
            last_over_time(switchwatch_recent_harm[15m])
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      - record: result:switchwatch_average_effect
        expr: |
          max by (experiment, metric, contrast) (
            last_over_time(switchwatch_average_effect[15m])
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      - record: result:switchwatch_average_effect_sequence_lower
        expr: |
          max by (experiment, metric, contrast) (
            last_over_time(switchwatch_average_effect_sequence_lower[15m])
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      - record: result:switchwatch_average_effect_sequence_upper
        expr: |
          max by (experiment, metric, contrast) (
            last_over_time(switchwatch_average_effect_sequence_upper[15m])
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      # Experiments that a ready replica no longer lists.
      - record: experiment:switchwatch_removed
        expr: |
          group by (experiment) (
            last_over_time(switchwatch_experiment_ended[15m])
              unless on (experiment) switchwatch_experiment_ended
              and on (job) switchwatch_ready == 1
          )

      # Experiments that are removed, or have reached periods.end. One that is only past
      # periods.count is not closed: its treatment may still be on, and harm must still be heard.
      - record: experiment:switchwatch_closed
        expr: |
          group by (experiment) (
            last_over_time(switchwatch_experiment_ended[15m]) == 1
              unless last_over_time(switchwatch_experiment_open_ended[15m]) == 1
              unless on (experiment) switchwatch_experiment_ended == 0
          )
            or experiment:switchwatch_removed

      # The one alert that may switch a treatment off: its chance of being false is bounded for the
      # whole experiment, at any number of looks.
      - alert: SwitchwatchStop
        expr: |
          treatment:switchwatch_decision{decision="stop"} == 1
          unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.experiment }}: stop {{ with $labels.arm }}the arm {{ . }}{{ else }}the treatment{{ end }}, which harms the primary metric or a guardrail.'
          runbook: docs/alerts.md#switchwatchstop

      - alert: SwitchwatchShip
        expr: |
          treatment:switchwatch_decision{decision="ship"} == 1
          unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: info
        annotations:
          summary: '{{ $labels.experiment }}: {{ with $labels.arm }}the arm {{ . }}{{ else }}the treatment{{ end }} may be shipped.'
          runbook: docs/alerts.md#switchwatchship

      # A failed check and a warning have alerts of their own. What is left is an experiment that
      # no harm could stop, as its contrasts or roles give no decision.
      - alert: SwitchwatchNoDecision
        expr: |
          group by (experiment) (treatment:switchwatch_decision{decision="investigate"} == 1)
          unless on (experiment) last_over_time(switchwatch_finding[15m])
          unless on (experiment) experiment:switchwatch_closed
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.experiment }}: its configuration gives no decision, so no harm will switch it off.'
          runbook: docs/alerts.md#switchwatchnodecision

      # The verdict rests on a confidence sequence, which is valid at every look, so it needs no `for`.
      - alert: SwitchwatchHarm
        expr: |
          result:switchwatch_verdict{verdict="harm"} == 1
            unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: critical
        annotations:
          summary: &effect >-
            {{ $result := printf "{experiment=%q,metric=%q,contrast=%q}" $labels.experiment $labels.metric $labels.contrast -}}
            {{ $labels.experiment }}: {{ $labels.verdict }} to {{ $labels.metric }} ({{ $labels.contrast }}).
            {{- range printf "result:switchwatch_average_effect%s" $result | query }} Average effect {{ printf "%.4g" .Value }}{{ end }}
            {{- range printf "result:switchwatch_average_effect_sequence_lower%s" $result | query }}, between {{ printf "%.4g" .Value }}{{ end }}
            {{- range printf "result:switchwatch_average_effect_sequence_upper%s" $result | query }} and {{ printf "%.4g" .Value }}.{{ end }}
          runbook: docs/alerts.md#switchwatchharm

      # The alarm allows for constant watching too.
      - alert: SwitchwatchRecentHarm
        expr: |
          result:switchwatch_recent_harm == 1
            unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.experiment }}: recent harm to {{ $labels.metric }} ({{ $labels.contrast }}).'
          runbook: docs/alerts.md#switchwatchrecentharm

      - alert: SwitchwatchBenefit
        expr: |
          result:switchwatch_verdict{verdict="benefit"} == 1
            unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: info
        annotations:
          summary: *effect
          runbook: docs/alerts.md#switchwatchbenefit

      # Some checks are listed only while they warn, so only a replica that is gone is remembered.
      - record: experiment:switchwatch_check
        expr: |
          max by (experiment, check, status) (
            (
              switchwatch_check{status!="ok"}
                or last_over_time(switchwatch_check{status!="ok"}[15m])
                  unless on (experiment, instance) switchwatch_check
            )
              unless on (experiment, instance) instance:switchwatch_superseded
          )

      - alert: SwitchwatchCheckFailed
        expr: |
          max by (experiment, check) (experiment:switchwatch_check{status="failed"}) == 1
            unless on (experiment) experiment:switchwatch_closed
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.experiment }}: the check {{ $labels.check }} failed, so its verdicts are invalid.'
          runbook: docs/alerts.md#switchwatchcheckfailed

      # Seconds since the last new period; before the first, since the experiment's start, or as
      # much later as all its outcomes may come.
      - record: experiment:switchwatch_period_age:seconds
        expr: |
          time() - (
            max by (experiment) (last_over_time(switchwatch_last_period_published_timestamp_seconds[15m]))
              or max by (experiment) (
                last_over_time(switchwatch_experiment_start_timestamp_seconds[15m])
                  + last_over_time(switchwatch_shortest_maturity_seconds[15m])
              )
              or max by (experiment) (last_over_time(switchwatch_experiment_start_timestamp_seconds[15m]))
          )

      # A dead replica's last word must not outlast a living one's.
      - record: experiment:switchwatch_rebuilding
        expr: |
          max by (experiment) (switchwatch_rebuilding)
            or max by (experiment) (last_over_time(switchwatch_rebuilding[15m]))

      # The wait lets late events clear a warning. A failed check, a rebuild and a burst of rejected
      # events have alerts of their own, and `history` warns whenever one of its parts does.
      - alert: SwitchwatchCheckWarning
        expr: |
          max by (experiment, check) (
            experiment:switchwatch_check{status="warning", check!~"(outcome|setting)-history"}
          ) == 1
            unless on (experiment) experiment:switchwatch_closed
            unless on (experiment) experiment:switchwatch_check{status="failed"} == 1
            unless on (experiment) experiment:switchwatch_rebuilding == 1
            unless on (experiment, check) (
              experiment:switchwatch_check{check="rejected-events"}
                and on () ALERTS{alertname="SwitchwatchManyRejected"}
            )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.experiment }}: the check {{ $labels.check }} warns, so its estimates may be wrong.'
          runbook: docs/alerts.md#switchwatchcheckwarning

      # A rebuild publishes nothing until it is done. SwitchwatchRebuildStuck watches it instead.
      # Without periods.length, a period is taken to last an hour.
      - alert: SwitchwatchPeriodsStale
        expr: |
          (
            experiment:switchwatch_period_age:seconds
              > 2 * (
                  max by (experiment) (last_over_time(switchwatch_period_length_seconds[15m]))
                    or 0 * experiment:switchwatch_period_age:seconds + 3600
                )
                + max by (experiment) (last_over_time(switchwatch_period_grace_seconds[15m]))
          )
            unless max by (experiment) (last_over_time(switchwatch_experiment_ended[15m])) == 1
            unless experiment:switchwatch_rebuilding == 1
            unless experiment:switchwatch_removed
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.experiment }}: no new period for {{ humanizeDuration $value }}.'
          runbook: docs/alerts.md#switchwatchperiodsstale

      - record: experiment:switchwatch_rebuild_progress:ratio
        expr: max by (experiment) (last_over_time(switchwatch_rebuild_progress_ratio[15m]))

      # Progress is a new high, so that a rebuild that keeps starting over counts as stuck.
      - alert: SwitchwatchRebuildStuck
        expr: |
          experiment:switchwatch_rebuilding == 1
            unless max_over_time(experiment:switchwatch_rebuild_progress:ratio[5m])
              > max_over_time(experiment:switchwatch_rebuild_progress:ratio[10m] offset 5m)
            unless experiment:switchwatch_removed
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.experiment }}: its rebuild makes no progress, so its estimates are old.'
          runbook: docs/alerts.md#switchwatchrebuildstuck

      - alert: SwitchwatchEstimationFailing
        expr: |
          max by (experiment) (max_over_time(switchwatch_estimation_failed[5m])) == 1
            unless experiment:switchwatch_removed
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.experiment }}: its estimates cannot be updated.'
          runbook: docs/alerts.md#switchwatchestimationfailing

  - name: switchwatch-pipeline
    rules:
      - alert: SwitchwatchDown
        expr: absent(switchwatch_ready)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No switchwatch replica can be scraped, so no experiment is being watched.
          runbook: docs/alerts.md#switchwatchdown

      - alert: SwitchwatchNotReady
        expr: max(last_over_time(switchwatch_ready[2m])) == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No switchwatch replica can take events. The store or Kafka is unavailable.
          runbook: docs/alerts.md#switchwatchnotready

      - record: partition:switchwatch_consumer_offset
        expr: max by (topic, partition) (last_over_time(switchwatch_consumer_offset[15m]))

      # A dead replica's last lag may be old, so the smallest is the safe one to alert on.
      - alert: SwitchwatchConsumerStalled
        expr: |
          min by (topic, partition) (last_over_time(switchwatch_consumer_lag[5m])) > 0
            unless changes(partition:switchwatch_consumer_offset[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.topic }}/{{ $labels.partition }}: {{ printf "%.0f" $value }} offsets are waiting, and none is being read.'
          runbook: docs/alerts.md#switchwatchconsumerstalled

      # Present while replicas are up and have no experiment to watch: none, or only closed ones.
      - record: deployment:switchwatch_idle
        expr: |
          group(switchwatch_ready)
            unless group(
              switchwatch_experiment_ended unless on (experiment) experiment:switchwatch_closed
            )

      # Over 5% of the events that are not ignored, and at least 10 of them.
      - alert: SwitchwatchManyRejected
        expr: |
          sum(increase(switchwatch_events_total{result="rejected"}[15m]))
            / sum(increase(switchwatch_events_total{result!="ignored"}[15m])) > 0.05
          and sum(increase(switchwatch_events_total{result="rejected"}[15m])) >= 10
          unless last_over_time(deployment:switchwatch_idle[15m])
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: '{{ humanizePercentage $value }} of events were rejected in the last 15 minutes.'
          runbook: docs/alerts.md#switchwatchmanyrejected

      # A reset counts as one loss of unknown size.
      - record: partition:switchwatch_losses
        expr: |
          max by (topic, partition) (last_over_time(switchwatch_lost_offsets_total[15m]))
            + max by (topic, partition) (last_over_time(switchwatch_log_resets_total[15m]))

      # Loss is mostly found at start-up, in a series' first sample, where increase() sees nothing.
      - alert: SwitchwatchOffsetsLost
        expr: |
          partition:switchwatch_losses > 0
            unless partition:switchwatch_losses
              == last_over_time(partition:switchwatch_losses[7d] offset 1h)
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.topic }}/{{ $labels.partition }}: events were deleted or damaged before they were read.'
          runbook: docs/alerts.md#switchwatchoffsetslost

      - alert: SwitchwatchTopicMissing
        expr: min(last_over_time(switchwatch_missing_topics[5m])) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: 'Configured Kafka topics that do not exist: {{ $value }}.'
          runbook: docs/alerts.md#switchwatchtopicmissing

      # Only the replica that reads a partition knows most of what can block it.
      - alert: SwitchwatchPartitionBlocked
        expr: max by (topic, partition) (last_over_time(switchwatch_partition_blocked[2m])) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.topic }}/{{ $labels.partition }} cannot be read, so new periods may be held back.'
          runbook: docs/alerts.md#switchwatchpartitionblocked

      - alert: SwitchwatchTopicRefused
        expr: max(last_over_time(switchwatch_refused_topics[2m])) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The brokers refuse {{ $value }} of the configured topics, so new periods are held back.
          runbook: docs/alerts.md#switchwatchtopicrefused

      - alert: SwitchwatchReloadFailed
        expr: max(switchwatch_config_reload_failed) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A new configuration was refused, and the old one is still in force.
          runbook: docs/alerts.md#switchwatchreloadfailed

      - alert: SwitchwatchConfigOutdated
        expr: sum(switchwatch_config_outdated) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: 'Replicas whose configuration is not the one in force: {{ $value }}.'
          runbook: docs/alerts.md#switchwatchconfigoutdated
