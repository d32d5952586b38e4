global:
  scrape_interval: 2s
  evaluation_interval: 2s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: farmctl
    static_configs:
      - targets: ["controller:8000"]
    # A controller without anonymous reads needs a viewer's token:
    # authorization: {credentials_file: /etc/prometheus/farmctl.token}
