apiVersion: 1
providers:
  - name: farmctl
    type: file
    options: {path: /etc/grafana/dashboards}
