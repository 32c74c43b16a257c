global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # The service-down alert looks for this job name.
  - job_name: matrixwatch
    static_configs:
      - targets: ["matrixwatch:9213"]
