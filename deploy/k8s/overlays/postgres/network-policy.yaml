# The database's address is yours to know: narrow this with a `to`.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: relayd-database
  labels:
    app.kubernetes.io/name: relayd
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: relayd
  policyTypes: [Egress]
  egress:
    - ports:
        - port: 5432
