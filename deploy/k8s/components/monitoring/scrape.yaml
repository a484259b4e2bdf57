apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: relayd
  podMetricsEndpoints:
    - {port: metrics, path: /metrics, interval: 15s}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: relayd-metrics
  labels:
    app.kubernetes.io/name: relayd
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: relayd
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: metrics
