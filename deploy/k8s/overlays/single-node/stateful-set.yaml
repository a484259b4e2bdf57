apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  # Never more: a second pod would be a second store, with other tuples.
  replicas: 1
  serviceName: relayd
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
            - name: RELAYD_DATA_DIR
              value: /var/lib/relayd/data
          volumeMounts:
            - {name: data, mountPath: /var/lib/relayd}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
