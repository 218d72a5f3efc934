# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one worker down warns, and the last one down is critical
    interval: 1m
    input_series:
      - {series: 'up{job="netforecast", instance="a"}', values: 1x10 0x30}
      - {series: 'up{job="netforecast", instance="b"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 13m, alertname: NetforecastWorkerDown, exp_alerts: []}
      - eval_time: 18m
        alertname: NetforecastWorkerDown
        exp_alerts:
          - exp_labels: {severity: warning, job: netforecast, instance: a}
            exp_annotations:
              summary: Worker a does not answer.
      - {eval_time: 18m, alertname: NetforecastNoWorker, exp_alerts: []}
      - eval_time: 25m
        alertname: NetforecastNoWorker
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker answers, so the net forecast stands still.

  - name: a worker that stays unhealthy is stuck
    interval: 1m
    input_series:
      - {series: 'netforecast_healthy{instance="a"}', values: 1 0 1x5 0x10}
    alert_rule_test:
      - {eval_time: 3m, alertname: NetforecastWorkerStuck, exp_alerts: []}
      - eval_time: 12m
        alertname: NetforecastWorkerStuck
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: Worker a is stuck. Its /healthz says why.

  - name: a restore may take a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'netforecast_ready{instance="a"}', values: 0x10 1x20}
      - {series: 'netforecast_ready{instance="b"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 10m, alertname: NetforecastWorkerNotReady, exp_alerts: []}
      - eval_time: 20m
        alertname: NetforecastWorkerNotReady
        exp_alerts:
          - exp_labels: {severity: warning, instance: b}
            exp_annotations:
              summary: Worker b has not restored its state in 15 minutes.

  - name: lag adds up over workers, and a restore is no lag
    interval: 1m
    input_series:
      - {series: 'netforecast_lag_records{stage="feeds", instance="a"}', values: 6000x20}
      - {series: 'netforecast_lag_records{stage="feeds", instance="b"}', values: 6000x20}
      - {series: 'netforecast_lag_records{stage="restore", instance="b"}', values: 900000x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: NetforecastLagging, exp_alerts: []}
      - eval_time: 15m
        alertname: NetforecastLagging
        exp_alerts:
          - exp_labels: {severity: warning, stage: feeds}
            exp_annotations:
              summary: Over 10,000 records have been waiting at feeds for 10 minutes.

  - name: results that stay slow warn
    interval: 1m
    input_series:
      - {series: 'netforecast_end_to_end_seconds_bucket{le="1.0"}', values: 0+100x20 2050+50x30}
      - {series: 'netforecast_end_to_end_seconds_bucket{le="30.0"}', values: 0+100x51}
      - {series: 'netforecast_end_to_end_seconds_bucket{le="+Inf"}', values: 0+100x51}
    alert_rule_test:
      - {eval_time: 20m, alertname: NetforecastSlow, exp_alerts: []}
      - eval_time: 45m
        alertname: NetforecastSlow
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 1 in 100 records wait more than 5 seconds for their results.

  - name: one dead letter warns for a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'netforecast_dead_letters_total{table="orders"}', values: 0x10 1x30}
    alert_rule_test:
      - {eval_time: 10m, alertname: NetforecastDeadLetters, exp_alerts: []}
      - eval_time: 12m
        alertname: NetforecastDeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, table: orders}
            exp_annotations:
              summary: Records of orders were refused. `netforecast dead-letters` gives the reasons.
      - {eval_time: 30m, alertname: NetforecastDeadLetters, exp_alerts: []}

  - name: the planning date may trail UTC by a time zone, but not by a day
    interval: 1m
    input_series:
      - {series: 'netforecast_planning_date_timestamp_seconds', values: 86400x4000}
    alert_rule_test:
      - {eval_time: 60h, alertname: NetforecastPlanningDateStale, exp_alerts: []}
      - eval_time: 62h
        alertname: NetforecastPlanningDateStale
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The planning date is behind the calendar. Does the policy pin `today`?
