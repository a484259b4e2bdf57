apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  groups:
    - name: relayd
      rules:
        - alert: RelaydSourceLagging
          expr: max by (namespace, source) (relayd_source_lag_seconds) > 60
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Events have waited in source {{ $labels.source }} for over a minute, so revocations are late.
        - alert: RelaydSourceDisconnected
          expr: max by (namespace, source) (relayd_source_connected) == 0
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: No replica can read source {{ $labels.source }}, so its lag is unknown.
        - alert: RelaydApplierLagging
          expr: max by (namespace) (relayd_applier_lag_seconds) > 30
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: Committed events are not reaching SpiceDB. The log of the applier says why.
        - alert: RelaydRevocationRejected
          expr: max by (namespace) (relayd_rejected_events_waiting{removes="true"}) > 0
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: A rejected event would have removed access. See relayd rejected.
        - alert: RelaydEventsRejected
          expr: max by (namespace) (relayd_rejected_events_waiting{removes="false"}) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: Rejected events wait to be replayed or discarded. See relayd rejected.
        - alert: RelaydIndexMismatch
          expr: relayd_index_mismatches_total > 0
          labels: {severity: critical}
          annotations:
            summary: The index of {{ $labels.pod }} gave an answer that SpiceDB did not. Its log has the question.
        - alert: RelaydIndexNotInUse
          expr: relayd_index_in_use == 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: SpiceDB answers everything for {{ $labels.pod }}, which is slower. Its log says why.
        - alert: RelaydNotReady
          expr: max by (namespace) (relayd_ready) == 0
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: No replica is ready. /readyz says why.
