# The whole stack. It needs four secrets in a .env file: see docs/operations.md.
x-matrixwatch: &matrixwatch
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    orthanc: { condition: service_healthy }
    redis: { condition: service_healthy }

x-access: &access
  MATRIXWATCH_USERNAME: matrixwatch
  MATRIXWATCH_PASSWORD: ${ORTHANC_PASSWORD:?Set it in .env}
  MATRIXWATCH_REDIS: redis://:${REDIS_PASSWORD:?Set it in .env}@redis:6379

x-timing: &timing
  interval: 10s
  timeout: 5s
  retries: 6

services:
  orthanc:
    image: jodogne/orthanc-plugins:1.12.7
    restart: unless-stopped
    command: [/etc/orthanc/matrixwatch.json]
    environment:
      ORTHANC_PASSWORD: ${ORTHANC_PASSWORD:?Set it in .env}
    ports: ["127.0.0.1:8042:8042", "127.0.0.1:4242:4242"]
    volumes:
      - ./config/orthanc/orthanc.json:/etc/orthanc/matrixwatch.json:ro
      - orthanc:/var/lib/orthanc/db
    healthcheck:
      <<: *timing
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/8042"]

  redis:
    image: redis:7.2.5-alpine
    restart: unless-stopped
    # It keeps nothing: the ledger sends again whatever a restart loses.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?Set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in .env}
    healthcheck:
      <<: *timing
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  matrixwatch:
    <<: *matrixwatch
    command: [watch, "http://orthanc:8042", --listen, "0.0.0.0:9213", --concurrency, "0"]
    environment:
      <<: *access
      MATRIXWATCH_API_TOKEN: ${PAGE_PASSWORD:?Set it in .env}
    ports: ["127.0.0.1:9213:9213"]
    volumes: ["ledger:/data"]
    healthcheck:
      <<: *timing
      test:
        [
          CMD,
          node,
          -e,
          "fetch('http://127.0.0.1:9213/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
        ]

  # docker compose up -d --scale worker=4
  worker:
    <<: *matrixwatch
    command: [worker, "http://orthanc:8042"]
    environment: *access
    healthcheck:
      <<: *timing
      interval: 60s
      timeout: 30s
      test: [CMD, matrixwatch, doctor, "http://orthanc:8042"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    command:
      [
        --config.file=/etc/prometheus/prometheus.yml,
        --storage.tsdb.path=/prometheus,
        --storage.tsdb.retention.time=400d,
      ]
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./config/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      <<: *timing
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    image: prom/alertmanager:v0.27.0
    restart: unless-stopped
    command:
      [
        --config.file=/etc/alertmanager/alertmanager.yml,
        --storage.path=/alertmanager,
        --cluster.listen-address=,
      ]
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./config/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]
    healthcheck:
      <<: *timing
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:9093/-/ready"]

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?Set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./config/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    healthcheck:
      <<: *timing
      test: [CMD, wget, -qO, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  orthanc:
  ledger:
  prometheus:
  alertmanager:
  grafana:
