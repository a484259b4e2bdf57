apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: relayd
---
# By CPU only: every replica holds the whole index, so more of them relieve no memory.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: relayd}
  minReplicas: 3
  # Each replica opens up to 22 connections to the database.
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
  # A new pod is busy while it loads its index, which must not call for yet more.
  behavior:
    scaleUp:
      stabilizationWindowSeconds: 60
