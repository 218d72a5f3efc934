# These expect the workers of one prefix to be scraped as the job "netforecast".
groups:
  - name: netforecast
    rules:
      - alert: NetforecastNoWorker
        expr: absent(up{job="netforecast"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker answers, so the net forecast stands still.

      - alert: NetforecastWorkerDown
        expr: up{job="netforecast"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} does not answer.

      - alert: NetforecastWorkerStuck
        expr: netforecast_healthy == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Worker {{ $labels.instance }} is stuck. Its /healthz says why.

      - alert: NetforecastWorkerNotReady
        expr: netforecast_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Worker {{ $labels.instance }} has not restored its state in 15 minutes.

      - alert: NetforecastLagging
        expr: sum by (stage) (netforecast_lag_records{stage!="restore"}) > 10000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 10,000 records have been waiting at {{ $labels.stage }} for 10 minutes.

      - alert: NetforecastSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(netforecast_end_to_end_seconds_bucket[5m]))) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 1 in 100 records wait more than 5 seconds for their results.

      - alert: NetforecastDeadLetters
        expr: sum by (table) (increase(netforecast_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Records of {{ $labels.table }} were refused. `netforecast dead-letters` gives the reasons.

      # The date is midnight in UTC, and a day ends up to 36 hours after that in the policy's time zone.
      - alert: NetforecastPlanningDateStale
        expr: time() - max(netforecast_planning_date_timestamp_seconds > 0) > 37 * 3600
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The planning date is behind the calendar. Does the policy pin `today`?
