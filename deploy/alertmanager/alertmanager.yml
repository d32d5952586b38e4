route:
  receiver: operators
  # Twelve turbines with the same alert are one message.
  group_by: [alertname]
  group_wait: 5s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    - matchers: [severity="critical"]
      repeat_interval: 1h

receivers:
  # Nothing is sent until you add a receiver here: webhook_configs, email_configs or another of
  # https://prometheus.io/docs/alerting/latest/configuration/
  - name: operators
    # webhook_configs: [{url: "http://127.0.0.1:5001/alerts"}]

inhibit_rules:
  # A stalled controller shows old values.
  - source_matchers: [alertname="ControllerStalled"]
    target_matchers: [alertname!~"Controller.*"]
    equal: [instance]
