apiVersion: 1
providers:
  - name: matrixwatch
    type: file
    options:
      path: /etc/grafana/dashboards
