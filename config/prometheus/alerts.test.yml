# promtool test rules alerts.test.yml
rule_files:
  - alerts.yml
evaluation_interval: 1m

tests:
  - name: MalformedRegistrationOpen fires for the first live failure, again for the second, and ends when both are acknowledged
    interval: 1m
    input_series:
      - series: matrixwatch_failures_opened_total{job="matrixwatch", instance="a", origin="live"}
        values: 0 0 1 1 2 2 _ _ 2 2
      - series: matrixwatch_open_failures{job="matrixwatch", instance="a", origin="live"}
        values: 0 0 1 1 2 2 _ _ 2 0
      - series: matrixwatch_failures_opened_total{job="matrixwatch", instance="a", origin="backfill"}
        values: 9x9
      - series: matrixwatch_open_failures{job="matrixwatch", instance="a", origin="backfill"}
        values: 9x9
    alert_rule_test:
      - eval_time: 1m
        alertname: MatrixwatchMalformedRegistrationOpen
        exp_alerts: []
      - eval_time: 2m
        alertname: MatrixwatchMalformedRegistrationOpen
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical, opened: "1" }
            exp_annotations: &open
              summary: A newly stored object has a malformed matrix
              page: results?verdict=fail&state=open&origin=live
              runbook: docs/runbook.md#matrixwatchmalformedregistrationopen
      - eval_time: 4m
        alertname: MatrixwatchMalformedRegistrationOpen
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical, opened: "2" }
            exp_annotations: *open
      - eval_time: 7m
        alertname: MatrixwatchMalformedRegistrationOpen
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical, opened: "2" }
            exp_annotations: *open
      - eval_time: 9m
        alertname: MatrixwatchMalformedRegistrationOpen
        exp_alerts: []

  - name: SuspectRegistrationOpen ignores old data and a finding that ends by itself, and does not page
    interval: 1m
    input_series:
      - series: matrixwatch_open_live_suspects{job="matrixwatch", instance="a"}
        values: 0x5 1 1 0 0 1x6 0
      - series: matrixwatch_open_warnings{job="matrixwatch", instance="a", origin="backfill"}
        values: 9x17
    alert_rule_test:
      - eval_time: 7m
        alertname: MatrixwatchSuspectRegistrationOpen
        exp_alerts: []
      - eval_time: 16m
        alertname: MatrixwatchSuspectRegistrationOpen
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning }
            exp_annotations:
              summary: A newly stored registration does not fit its images or other registrations
              page: results?verdict=warn&state=open&origin=live
              runbook: docs/runbook.md#matrixwatchsuspectregistrationopen
      - eval_time: 17m
        alertname: MatrixwatchSuspectRegistrationOpen
        exp_alerts: []

  - name: NotificationsFailing waits out a short outage of the receiver
    interval: 1m
    input_series:
      - series: matrixwatch_notification_channel_failing{job="matrixwatch", instance="a", channel="email"}
        values: 0 1x15
    alert_rule_test:
      - eval_time: 5m
        alertname: MatrixwatchNotificationsFailing
        exp_alerts: []
      - eval_time: 12m
        alertname: MatrixwatchNotificationsFailing
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning, channel: email }
            exp_annotations:
              summary: Messages by webhook or e-mail cannot be delivered
              runbook: docs/runbook.md#matrixwatchnotificationsfailing

  - name: FailureRateHigh counts live instances only
    interval: 1m
    input_series:
      - series: matrixwatch_verdicts_total{job="matrixwatch", instance="a", origin="live", verdict="fail"}
        values: 0x60 1+1x30
      - series: matrixwatch_verdicts_total{job="matrixwatch", instance="a", origin="live", verdict="pass"}
        values: 0+2x91
      - series: matrixwatch_verdicts_total{job="matrixwatch", instance="a", origin="backfill", verdict="fail"}
        values: 0+50x91
    alert_rule_test:
      - eval_time: 60m
        alertname: MatrixwatchFailureRateHigh
        exp_alerts: []
      - eval_time: 90m
        alertname: MatrixwatchFailureRateHigh
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning }
            exp_annotations:
              summary: Over a tenth of the last hour's new objects with a matrix failed
              runbook: docs/runbook.md#matrixwatchfailureratehigh

  - name: PollingStalled is quiet just after a start, and while polls succeed
    interval: 1m
    input_series:
      - series: matrixwatch_last_poll_success_timestamp_seconds{job="matrixwatch", instance="a"}
        values: 0x2 180+60x7 600x15
      - series: matrixwatch_start_time_seconds{job="matrixwatch", instance="a"}
        values: 0x25
    alert_rule_test:
      - eval_time: 2m
        alertname: MatrixwatchPollingStalled
        exp_alerts: []
      - eval_time: 12m
        alertname: MatrixwatchPollingStalled
        exp_alerts: []
      - eval_time: 20m
        alertname: MatrixwatchPollingStalled
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical }
            exp_annotations:
              summary: The archive has not been polled for five minutes
              runbook: docs/runbook.md#matrixwatchpollingstalled

  - name: CheckingStalled waits out a short outage
    interval: 1m
    input_series:
      - series: matrixwatch_component_up{job="matrixwatch", instance="a", component="queue"}
        values: 1 0 0 0 1 0x15
      - series: matrixwatch_component_up{job="matrixwatch", instance="a", component="archive"}
        values: 1x20
    alert_rule_test:
      - eval_time: 12m
        alertname: MatrixwatchCheckingStalled
        exp_alerts: []
      - eval_time: 16m
        alertname: MatrixwatchCheckingStalled
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical }
            exp_annotations:
              summary: The archive, Redis or the workers have been unusable for ten minutes
              runbook: docs/runbook.md#matrixwatchcheckingstalled

  - name: BacklogGrowing is quiet while a large backlog drains
    interval: 1m
    input_series:
      - series: matrixwatch_live_backlog_instances{job="matrixwatch", instance="a"}
        values: 9000-100x40 5000+100x40
    alert_rule_test:
      - eval_time: 40m
        alertname: MatrixwatchBacklogGrowing
        exp_alerts: []
      - eval_time: 80m
        alertname: MatrixwatchBacklogGrowing
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning }
            exp_annotations:
              summary: New instances arrive faster than they are checked
              runbook: docs/runbook.md#matrixwatchbackloggrowing

  - name: WriteBackFailing waits for a retry to succeed
    interval: 1m
    input_series:
      - series: matrixwatch_write_backs_failing{job="matrixwatch", instance="a"}
        values: 0 1 1 0 0 3x15
    alert_rule_test:
      - eval_time: 11m
        alertname: MatrixwatchWriteBackFailing
        exp_alerts: []
      - eval_time: 16m
        alertname: MatrixwatchWriteBackFailing
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning }
            exp_annotations:
              summary: The archive refuses tags or reports
              runbook: docs/runbook.md#matrixwatchwritebackfailing

  - name: InstancesNotChecked ignores the backfill
    interval: 1m
    input_series:
      - series: matrixwatch_open_errors{job="matrixwatch", instance="a", origin="live"}
        values: 0x9 1x10
      - series: matrixwatch_open_errors{job="matrixwatch", instance="a", origin="backfill"}
        values: 4x20
    alert_rule_test:
      - eval_time: 9m
        alertname: MatrixwatchInstancesNotChecked
        exp_alerts: []
      - eval_time: 16m
        alertname: MatrixwatchInstancesNotChecked
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning, origin: live }
            exp_annotations:
              summary: New instances could not be checked
              page: unchecked
              runbook: docs/runbook.md#matrixwatchinstancesnotchecked

  - name: ArchivePartlyListed ignores a single gap
    interval: 1m
    input_series:
      - series: matrixwatch_listing_gaps_total{job="matrixwatch", instance="a"}
        values: 0 1x99 2+1x80
    alert_rule_test:
      - eval_time: 61m
        alertname: MatrixwatchArchivePartlyListed
        exp_alerts: []
      - eval_time: 170m
        alertname: MatrixwatchArchivePartlyListed
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: warning }
            exp_annotations:
              summary: Part of the archive cannot be listed
              runbook: docs/runbook.md#matrixwatcharchivepartlylisted

  - name: BackfillFindings ignores live failures
    interval: 1m
    input_series:
      - series: matrixwatch_open_failures{job="matrixwatch", instance="a", origin="backfill"}
        values: 0 0 7
      - series: matrixwatch_open_errors{job="matrixwatch", instance="a", origin="backfill"}
        values: 0x2
      - series: matrixwatch_open_failures{job="matrixwatch", instance="a", origin="live"}
        values: 1x2
    alert_rule_test:
      - eval_time: 1m
        alertname: MatrixwatchBackfillFindings
        exp_alerts: []
      - eval_time: 2m
        alertname: MatrixwatchBackfillFindings
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: info, origin: backfill }
            exp_annotations:
              summary: Objects that were already in the archive failed or could not be checked
              page: results?state=open&origin=backfill
              runbook: docs/runbook.md#matrixwatchbackfillfindings

  - name: ServiceDown waits out a restart
    interval: 1m
    input_series:
      - series: up{job="matrixwatch", instance="a"}
        values: 1 0 1 1 0x5
    alert_rule_test:
      - eval_time: 2m
        alertname: MatrixwatchServiceDown
        exp_alerts: []
      - eval_time: 7m
        alertname: MatrixwatchServiceDown
        exp_alerts:
          - exp_labels: { job: matrixwatch, instance: a, severity: critical }
            exp_annotations:
              summary: matrixwatch cannot be scraped, so nothing is being checked
              runbook: docs/runbook.md#matrixwatchservicedown
