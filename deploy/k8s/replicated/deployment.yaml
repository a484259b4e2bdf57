apiVersion: apps/v1
kind: Deployment
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  replicas: 3
  # A new pod whose packs are refused never becomes ready, and the old ones stay.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  minReadySeconds: 10
  selector:
    matchLabels:
      app.kubernetes.io/name: relayd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: relayd
    spec:
      containers:
        - name: relayd
          env:
            - name: RELAYD_DATASTORE
              valueFrom:
                secretKeyRef: {name: relayd, key: datastore}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: relayd
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: relayd
