# Replace the receivers with your own, and the address in the mail with your review page's.
route:
  receiver: working-hours
  group_by: [alertname, instance]
  group_wait: 10s
  group_interval: 30s
  repeat_interval: 4h
  routes:
    - matchers: [severity="critical"]
      receiver: on-call
    # Old failures page nobody.
    - matchers: [severity="info"]
      receiver: working-hours
      repeat_interval: 96h

receivers:
  - name: on-call
    webhook_configs:
      - url: http://127.0.0.1:5001/on-call
    # email_configs:
    #   - to: physics@example.org
    #     from: matrixwatch@example.org
    #     smarthost: mail.example.org:25
    #     html: ""
    #     text: |
    #       {{ .CommonAnnotations.summary }}
    #       http://localhost:9213/{{ .CommonAnnotations.page }}
  - name: working-hours
    webhook_configs:
      - url: http://127.0.0.1:5001/working-hours
