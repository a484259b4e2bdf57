# A cluster's nodes have certificates from an authority of its own.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: relayd
spec:
  template:
    spec:
      containers:
        - name: relayd
          env:
            - {name: PGSSLMODE, value: verify-full}
            - {name: PGSSLROOTCERT, value: /etc/relayd/cockroach/ca.crt}
          volumeMounts:
            - {name: cockroach, mountPath: /etc/relayd/cockroach, readOnly: true}
      volumes:
        - name: cockroach
          secret:
            secretName: relayd
            items:
              - {key: ca.crt, path: ca.crt}
