# `page` is a path on the review page. Alertmanager's template puts the page's address before it.
groups:
  - name: matrixwatch
    rules:
      # Each new failure changes the label `opened`, which makes Alertmanager notify again.
      # last_over_time keeps a restart of the service from resolving the alert.
      - alert: MatrixwatchMalformedRegistrationOpen
        expr: |
          count_values by (job, instance) (
            "opened", last_over_time(matrixwatch_failures_opened_total{origin="live"}[1h])
          )
          and on (job, instance) last_over_time(matrixwatch_open_failures{origin="live"}[1h]) > 0
        labels:
          severity: critical
        annotations:
          summary: A newly stored object has a malformed matrix
          page: results?verdict=fail&state=open&origin=live
          runbook: docs/runbook.md#matrixwatchmalformedregistrationopen

      # The wait lets a finding end by itself when the rest of a patient's objects arrive.
      - alert: MatrixwatchSuspectRegistrationOpen
        expr: matrixwatch_open_live_suspects > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A newly stored registration does not fit its images or other registrations
          page: results?verdict=warn&state=open&origin=live
          runbook: docs/runbook.md#matrixwatchsuspectregistrationopen

      - alert: MatrixwatchFailureRateHigh
        expr: |
          sum by (job, instance) (increase(matrixwatch_verdicts_total{origin="live", verdict="fail"}[1h])) >= 5
          and
          sum by (job, instance) (increase(matrixwatch_verdicts_total{origin="live", verdict="fail"}[1h]))
            / sum by (job, instance) (increase(matrixwatch_verdicts_total{origin="live", verdict=~"pass|warn|fail"}[1h])) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Over a tenth of the last hour's new objects with a matrix failed
          runbook: docs/runbook.md#matrixwatchfailureratehigh

      - alert: MatrixwatchPollingStalled
        expr: |
          time() - matrixwatch_last_poll_success_timestamp_seconds > 300
          and time() - matrixwatch_start_time_seconds > 300
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The archive has not been polled for five minutes
          runbook: docs/runbook.md#matrixwatchpollingstalled

      - alert: MatrixwatchCheckingStalled
        expr: min by (job, instance) (matrixwatch_component_up) == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: The archive, Redis or the workers have been unusable for ten minutes
          runbook: docs/runbook.md#matrixwatchcheckingstalled

      - alert: MatrixwatchBacklogGrowing
        expr: |
          matrixwatch_live_backlog_instances > 1000
          and deriv(matrixwatch_live_backlog_instances[15m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: New instances arrive faster than they are checked
          runbook: docs/runbook.md#matrixwatchbackloggrowing

      - alert: MatrixwatchWriteBackFailing
        expr: matrixwatch_write_backs_failing > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The archive refuses tags or reports
          runbook: docs/runbook.md#matrixwatchwritebackfailing

      - alert: MatrixwatchNotificationsFailing
        expr: matrixwatch_notification_channel_failing > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Messages by webhook or e-mail cannot be delivered
          runbook: docs/runbook.md#matrixwatchnotificationsfailing

      - alert: MatrixwatchInstancesNotChecked
        expr: matrixwatch_open_errors{origin="live"} > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: New instances could not be checked
          page: unchecked
          runbook: docs/runbook.md#matrixwatchinstancesnotchecked

      - alert: MatrixwatchArchivePartlyListed
        expr: increase(matrixwatch_listing_gaps_total[1h]) > 0
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: Part of the archive cannot be listed
          runbook: docs/runbook.md#matrixwatcharchivepartlylisted

      - alert: MatrixwatchBackfillFindings
        expr: matrixwatch_open_failures{origin="backfill"} + matrixwatch_open_errors{origin="backfill"} > 0
        labels:
          severity: info
        annotations:
          summary: Objects that were already in the archive failed or could not be checked
          page: results?state=open&origin=backfill
          runbook: docs/runbook.md#matrixwatchbackfillfindings

      - alert: MatrixwatchServiceDown
        expr: up{job="matrixwatch"} == 0 or absent(up{job="matrixwatch"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: matrixwatch cannot be scraped, so nothing is being checked
          runbook: docs/runbook.md#matrixwatchservicedown
