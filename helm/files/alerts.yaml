# The chart replaces the word in capitals with the labels of its release. docs/operations.md explains each alert.
groups:
  - name: barycast
    rules:
      - alert: BarycastDown
        expr: max by (namespace, service) (up{RELEASE}) == 0 or absent(up{RELEASE})
        for: 5m
        labels: { severity: critical }
        annotations: { summary: 'No pod of {{ or $labels.service $labels.barycast_release }} answers.' }
      - alert: BarycastLagGrowing
        expr: |
          sum by (namespace, pipeline, stage) (barycast_lag_records{RELEASE}) > 10000
          and sum by (namespace, pipeline, stage) (deriv(barycast_lag_records{RELEASE}[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.pipeline }} is falling behind in {{ $labels.stage }}.' }
      - alert: BarycastWatermarkStalled
        expr: max by (namespace, pipeline) (barycast_watermark_delay_seconds{RELEASE, stage=~"summarize|repartition"}) > 900
        for: 30m
        labels: { severity: warning }
        annotations: { summary: 'Event time in {{ $labels.pipeline }} is {{ $value | humanizeDuration }} behind the clock.' }
      - alert: BarycastRejectingReadings
        expr: |
          sum by (namespace, pipeline) (rate(barycast_rejected_readings_total{RELEASE}[10m]))
          / sum by (namespace, pipeline) (rate(barycast_readings_total{RELEASE}[10m])) > 0.05
        for: 15m
        labels: { severity: warning }
        annotations: { summary: '{{ $labels.pipeline }} rejects {{ $value | humanizePercentage }} of its readings.' }
      - alert: BarycastTasksRestarting
        expr: |
          sum by (namespace, pipeline) (increase(barycast_task_restarts_total{RELEASE}[10m])) > 10
          or sum by (namespace, pipeline) (min_over_time(barycast_restoring_tasks{RELEASE}[10m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: 'Tasks of {{ $labels.pipeline }} cannot commit or restore.' }
      # The monitor has already waited. Looking back keeps these two firing while devices move between pods.
      - alert: BarycastDevicesAlerting
        expr: max_over_time(sum by (namespace, pipeline) (barycast_open_alerts{RELEASE})[5m:1m]) > 0
        labels: { severity: warning }
        annotations: { summary: 'Devices of {{ $labels.pipeline }} with an open alert: {{ $value }}.' }
      - alert: BarycastDevicesSilent
        expr: max_over_time(sum by (namespace, pipeline) (barycast_devices{RELEASE, state="silent"})[5m:1m]) > 0
        labels: { severity: warning }
        annotations: { summary: 'Devices of {{ $labels.pipeline }} that have fallen silent: {{ $value }}.' }
