# A staging stack: docker compose --file deploy/compose.yml up --build
#
# Everything shares the host's network and listens on loopback only: FIX on 9880, the console on
# 9464, Prometheus on 9090 and Grafana on 3000.
name: b3-risk-gateway

x-gateway: &gateway
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  network_mode: host
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["gateway:/var/lib/gateway"]

services:
  init:
    <<: *gateway
    entrypoint: [sh, -c, "test -f gateway.toml || gateway init ."]

  simulator:
    <<: *gateway
    command: [simulate, --config, gateway.toml]
    depends_on:
      init: {condition: service_completed_successfully}

  gateway:
    <<: *gateway
    command: [run, --config, gateway.toml]
    depends_on: [simulator]
    restart: on-failure

  prometheus:
    image: prom/prometheus:v2.53.0
    network_mode: host
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes: ["./prometheus:/etc/prometheus:ro"]

  grafana:
    image: grafana/grafana:11.1.0
    network_mode: host
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/gateway.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/gateway.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/gateway.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/gateway.json:ro

volumes:
  gateway:
