groups:
  - name: farmctl-turbines
    rules:
      - alert: TurbineFL3
        expr: farmctl_turbine_fault_level == 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.turbine }} is stopped by a generator fault, until an operator resets it"

      - alert: TurbineFL2
        expr: >
          farmctl_turbine_fault_level == 2
          unless on (instance, turbine) min by (instance, turbine) (
            label_replace(farmctl_alarm_shelved{priority="2"}, "turbine", "$1", "subject", "(.*)")
          ) == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.turbine }} runs under a fault limit"

      - alert: LinkDown
        expr: farmctl_link_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Link {{ $labels.link }} is down, and its turbines may still be producing"

  # A demand is a limit, so falling short of it for want of wind is no miss.
  - name: farmctl-target
    rules:
      - alert: DemandExceeded
        expr: >
          (farmctl_power_kw - farmctl_target_kw) / farmctl_rated_kw > 0.02
          unless farmctl_shadow == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The farm is above its target by {{ $value | humanizePercentage }} of rated power"

      - alert: DemandMissed
        expr: >
          (farmctl_target_kw - farmctl_power_kw) / farmctl_rated_kw > 0.02
          and (farmctl_available_kw - farmctl_power_kw) / farmctl_rated_kw > 0.02
          unless farmctl_shadow == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The farm is below its target by {{ $value | humanizePercentage }} of rated power, with wind to spare"

  - name: farmctl-controller
    rules:
      - alert: ControllerDown
        expr: up{job="farmctl"} == 0 or absent(up{job="farmctl"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The controller does not answer, so no fault limit or demand reaches the turbines

      # Those left out have an alert of their own.
      - alert: CriticalAlarm
        expr: farmctl_alarm{severity="critical", kind!~"latched|link-down"}
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "Critical alarm {{ $labels.kind }} {{ $labels.subject }}"

      - alert: ControllerStalled
        expr: changes(farmctl_cycles_total[1m]) == 0 and up == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The controller answers, but its cycle has stopped

      - alert: CycleOverruns
        expr: rate(farmctl_cycle_overruns_total[5m]) / rate(farmctl_cycles_total[5m]) > 0.01
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of cycles end late"

      - alert: OptimiserFallback
        expr: farmctl_optimiser_fallback == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The optimiser is late or failing, and proportional dispatch is used

  # A single controller has none of these metrics.
  - name: farmctl-standby
    rules:
      - alert: NoLeader
        expr: max by (farm) (farmctl_leader * on (job, instance) group_left (farm) farmctl_info) == 0
        for: 20s
        labels: {severity: critical}
        annotations:
          summary: "No controller leads {{ $labels.farm }}, so its power can only be lowered"

      - alert: NoStandby
        expr: farmctl_standbys == 0 and farmctl_leader == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: No standby is ready to take over from the leader
