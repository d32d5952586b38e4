# The hardware-in-the-loop demo: docker compose up
#
#   Console       http://127.0.0.1:8000   to sign in: docker compose exec controller cat token
#   Grafana       http://127.0.0.1:3000
#   Prometheus    http://127.0.0.1:9090
#   Alertmanager  http://127.0.0.1:9093
#
# Two controllers on etcd (docs/standby.md): docker compose --profile standby up north south
name: farmctl

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-farmctl: &farmctl
  <<: *confined
  build: .
  init: true

# The long start period allows for compiling again on another kind of CPU.
x-check: &check {interval: 10s, timeout: 5s, retries: 3, start_period: 3m}

x-standby: &standby
  <<: *farmctl
  profiles: [standby]
  volumes:
    - ./deploy/standby:/etc/farmctl:ro
    - pair:/var/lib/farmctl

x-etcd: &etcd
  <<: *confined
  profiles: [standby]
  image: quay.io/coreos/etcd:v3.4.23
  volumes: ["etcd:/var/lib/etcd"]
  environment:
    ETCD_INITIAL_CLUSTER: etcd1=http://etcd1:2380,etcd2=http://etcd2:2380,etcd3=http://etcd3:2380
    # Only inside the compose network: no port is published.
    ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
    ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
  healthcheck:
    <<: *check
    test: [CMD, etcdctl, endpoint, health]

services:
  simulator:
    <<: *farmctl
    hostname: simulator
    command:
      - turbine-sim
      - serve
      - /etc/farmctl/farm.yaml
      - --scenario=/etc/farmctl/scenario.yaml
      - --host=simulator
      - --port=8100
    volumes:
      - ./deploy/demo:/etc/farmctl:ro
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import socket; socket.create_connection(('simulator', 8100))"]

  controller:
    <<: *farmctl
    hostname: controller
    # The first start makes the operator's token, which never leaves the state volume.
    command:
      - sh
      - -ec
      - |
        umask 077
        [ -s /var/lib/farmctl/token ] || python -c 'import secrets; print(secrets.token_urlsafe())' >/var/lib/farmctl/token
        exec farmctl run /etc/farmctl/farm.yaml
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ./deploy/demo:/etc/farmctl:ro
      - state:/var/lib/farmctl
    depends_on:
      simulator: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://controller:8000/healthz')"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v2.53.4
    hostname: prometheus
    read_only: true
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --web.listen-address=prometheus:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - metrics:/prometheus
    healthcheck:
      <<: *check
      test: [CMD, promtool, query, instant, "http://prometheus:9090", up]

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.25.0
    hostname: alertmanager
    read_only: true
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=alertmanager:9093
      - --cluster.listen-address=
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alerts:/alertmanager
    healthcheck:
      <<: *check
      test: [CMD, amtool, config, show, "--alertmanager.url=http://alertmanager:9093"]

  grafana:
    <<: *confined
    image: grafana/grafana:11.6.0
    # No account exists, so there is no password to keep: anyone on this machine may look.
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/farm.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

  etcd1:
    <<: *etcd
    command:
      - etcd
      - --name=etcd1
      - --data-dir=/var/lib/etcd/1
      - --advertise-client-urls=http://etcd1:2379
      - --initial-advertise-peer-urls=http://etcd1:2380

  etcd2:
    <<: *etcd
    command:
      - etcd
      - --name=etcd2
      - --data-dir=/var/lib/etcd/2
      - --advertise-client-urls=http://etcd2:2379
      - --initial-advertise-peer-urls=http://etcd2:2380

  etcd3:
    <<: *etcd
    command:
      - etcd
      - --name=etcd3
      - --data-dir=/var/lib/etcd/3
      - --advertise-client-urls=http://etcd3:2379
      - --initial-advertise-peer-urls=http://etcd3:2380

  turbines:
    <<: *standby
    hostname: turbines
    command: [turbine-sim, serve, /etc/farmctl/farm.yaml, --host=turbines, --port=8100]
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import socket; socket.create_connection(('turbines', 8100))"]

  north:
    <<: *standby
    hostname: north
    command:
      - sh
      - -ec
      - |
        umask 077
        [ -s /var/lib/farmctl/token ] || python -c 'import secrets; print(secrets.token_urlsafe())' >/var/lib/farmctl/token
        exec farmctl run /etc/farmctl/farm.yaml --host=north --port=8001 --state-dir=/var/lib/farmctl/1
    ports: ["127.0.0.1:8001:8001"]
    depends_on:
      turbines: {condition: service_healthy}
      etcd1: {condition: service_started}
      etcd2: {condition: service_started}
      etcd3: {condition: service_started}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://north:8001/healthz')"]

  south:
    <<: *standby
    hostname: south
    command: [farmctl, run, /etc/farmctl/farm.yaml, --host=south, --port=8002, --state-dir=/var/lib/farmctl/2]
    ports: ["127.0.0.1:8002:8002"]
    depends_on:
      north: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://south:8002/healthz')"]

volumes:
  state:
  pair:
  etcd:
  metrics:
  alerts:
