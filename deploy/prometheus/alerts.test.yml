# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 10s

tests:
  - name: Each fault level raises its own alert at once, and FL1 none
    interval: 10s
    input_series:
      - {series: 'farmctl_turbine_fault_level{turbine="WT1"}', values: 1x3}
      - {series: 'farmctl_turbine_fault_level{turbine="WT2"}', values: 0 2 2 0}
      - {series: 'farmctl_turbine_fault_level{turbine="WT3"}', values: 0 3 3 0}
    alert_rule_test:
      - alertname: TurbineFL2
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: warning, turbine: WT2}
            exp_annotations: {summary: WT2 runs under a fault limit}
      - alertname: TurbineFL3
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: critical, turbine: WT3}
            exp_annotations: {summary: "WT3 is stopped by a generator fault, until an operator resets it"}
      - {alertname: TurbineFL2, eval_time: 30s}
      - {alertname: TurbineFL3, eval_time: 30s}

  - name: A link that stays down alerts, and one that blinks does not
    interval: 10s
    input_series:
      - {series: 'farmctl_link_up{link="west"}', values: 1 0x5}
      - {series: 'farmctl_link_up{link="east"}', values: 1 0 0 1 0 0}
    alert_rule_test:
      - {alertname: LinkDown, eval_time: 20s}
      - alertname: LinkDown
        eval_time: 50s
        exp_alerts:
          - exp_labels: {severity: critical, link: west}
            exp_annotations: {summary: "Link west is down, and its turbines may still be producing"}

  - name: Power above the target alerts, but not in shadow mode or within the tolerance
    interval: 10s
    input_series:
      - {series: 'farmctl_rated_kw{instance="over"}', values: 25000x9}
      - {series: 'farmctl_target_kw{instance="over"}', values: 15000x9}
      - {series: 'farmctl_power_kw{instance="over"}', values: 16000x9}
      - {series: 'farmctl_shadow{instance="over"}', values: 0x9}
      - {series: 'farmctl_rated_kw{instance="shadow"}', values: 25000x9}
      - {series: 'farmctl_target_kw{instance="shadow"}', values: 15000x9}
      - {series: 'farmctl_power_kw{instance="shadow"}', values: 16000x9}
      - {series: 'farmctl_shadow{instance="shadow"}', values: 1x9}
      - {series: 'farmctl_rated_kw{instance="near"}', values: 25000x9}
      - {series: 'farmctl_target_kw{instance="near"}', values: 15000x9}
      - {series: 'farmctl_power_kw{instance="near"}', values: 15400x9}
    alert_rule_test:
      - {alertname: DemandExceeded, eval_time: 50s}
      - alertname: DemandExceeded
        eval_time: 70s
        exp_alerts:
          - exp_labels: {severity: critical, instance: over}
            exp_annotations: {summary: The farm is above its target by 4% of rated power}

  - name: Power below the target alerts only when the wind could give more
    interval: 1m
    input_series:
      - {series: 'farmctl_rated_kw{instance="windy"}', values: 25000x9}
      - {series: 'farmctl_target_kw{instance="windy"}', values: 17000x9}
      - {series: 'farmctl_power_kw{instance="windy"}', values: 15000x9}
      - {series: 'farmctl_available_kw{instance="windy"}', values: 18000x9}
      - {series: 'farmctl_rated_kw{instance="calm"}', values: 25000x9}
      - {series: 'farmctl_target_kw{instance="calm"}', values: 17000x9}
      - {series: 'farmctl_power_kw{instance="calm"}', values: 4000x9}
      - {series: 'farmctl_available_kw{instance="calm"}', values: 4000x9}
    alert_rule_test:
      - {alertname: DemandMissed, eval_time: 4m}
      - alertname: DemandMissed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: windy}
            exp_annotations: {summary: "The farm is below its target by 8% of rated power, with wind to spare"}

  - name: A controller that stays away alerts, and a quick restart does not
    interval: 10s
    input_series:
      - {series: 'up{job="farmctl"}', values: 1 0 0 1 0x5}
    alert_rule_test:
      - {alertname: ControllerDown, eval_time: 20s}
      - alertname: ControllerDown
        eval_time: 80s
        exp_alerts: &down
          - exp_labels: {severity: critical, job: farmctl}
            exp_annotations: {summary: "The controller does not answer, so no fault limit or demand reaches the turbines"}

  - name: So does a controller that is not scraped at all
    interval: 10s
    alert_rule_test:
      - {alertname: ControllerDown, eval_time: 1m, exp_alerts: *down}

  - name: A controller that answers but no longer cycles alerts
    interval: 10s
    input_series:
      - {series: 'up{job="farmctl"}', values: 1x30}
      - {series: 'farmctl_cycles_total{job="farmctl"}', values: 0+10x12 120x17}
    alert_rule_test:
      - {alertname: ControllerStalled, eval_time: 2m}
      - alertname: ControllerStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: farmctl}
            exp_annotations: {summary: "The controller answers, but its cycle has stopped"}

  - name: Frequent overruns alert, and a single one does not
    interval: 10s
    input_series:
      - {series: 'farmctl_cycles_total{instance="slow"}', values: 0+10x60}
      - {series: 'farmctl_cycle_overruns_total{instance="slow"}', values: 0+1x60}
      - {series: 'farmctl_cycles_total{instance="once"}', values: 0+10x60}
      - {series: 'farmctl_cycle_overruns_total{instance="once"}', values: 0x40 1x19}
    alert_rule_test:
      - {alertname: CycleOverruns, eval_time: 30s}
      - alertname: CycleOverruns
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, instance: slow}
            exp_annotations: {summary: 10% of cycles end late}

  - name: A lasting fallback alerts, and a brief one does not
    interval: 10s
    input_series:
      - {series: farmctl_optimiser_fallback, values: 1 1 0 1x8}
    alert_rule_test:
      - {alertname: OptimiserFallback, eval_time: 70s}
      - alertname: OptimiserFallback
        eval_time: 100s
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The optimiser is late or failing, and proportional dispatch is used"}

  - name: An FL2 whose alarm is shelved does not alert, but a shelved FL1 hides no FL2
    interval: 10s
    input_series:
      - {series: 'farmctl_turbine_fault_level{turbine="WT1"}', values: 2x3}
      - {series: 'farmctl_turbine_fault_level{turbine="WT2"}', values: 2x3}
      - {series: 'farmctl_alarm_shelved{kind="cooling-fault", subject="WT1", priority="2"}', values: 1x3}
      - {series: 'farmctl_alarm_shelved{kind="cooling-fault", subject="WT2", priority="2"}', values: 0x3}
      - {series: 'farmctl_alarm_shelved{kind="fault-code", subject="WT2", priority="4"}', values: 1x3}
    alert_rule_test:
      - alertname: TurbineFL2
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: warning, turbine: WT2}
            exp_annotations: {summary: WT2 runs under a fault limit}

  - name: A critical alarm without an alert of its own is passed on
    interval: 10s
    input_series:
      - {series: 'farmctl_alarm{kind="not-following", subject="WT1", severity="critical"}', values: 1x3}
      - {series: 'farmctl_alarm{kind="latched", subject="WT2", severity="critical"}', values: 1x3}
      - {series: 'farmctl_alarm{kind="no-answer", subject="WT3", severity="warning"}', values: 1x3}
    alert_rule_test:
      - {alertname: CriticalAlarm, eval_time: 0s}
      - alertname: CriticalAlarm
        eval_time: 20s
        exp_alerts:
          - exp_labels: {severity: critical, kind: not-following, subject: WT1}
            exp_annotations: {summary: Critical alarm not-following WT1}

  - name: A takeover does not alert, but a farm without a leader or a standby does
    interval: 10s
    input_series:
      - {series: 'farmctl_info{instance="a",farm="row"}', values: 1x20}
      - {series: 'farmctl_info{instance="b",farm="row"}', values: 1x20}
      - {series: 'farmctl_leader{instance="a"}', values: 1 0x19}
      - {series: 'farmctl_leader{instance="b"}', values: 0 0 1x9 0x8}
      - {series: 'farmctl_standbys{instance="b"}', values: 1 1 0x18}
    alert_rule_test:
      - {alertname: NoLeader, eval_time: 30s}
      - {alertname: NoStandby, eval_time: 30s}
      - alertname: NoStandby
        eval_time: 90s
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations: {summary: No standby is ready to take over from the leader}
      - alertname: NoLeader
        eval_time: 150s
        exp_alerts:
          - exp_labels: {severity: critical, farm: row}
            exp_annotations: {summary: "No controller leads row, so its power can only be lowered"}
