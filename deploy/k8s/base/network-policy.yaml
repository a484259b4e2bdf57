# In: pods of this namespace that are labelled as clients. Out: DNS. Policies add up, so allow a broker,
# an identity provider or a trace collector with one of your own.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: relayd
  labels:
    app.kubernetes.io/name: relayd
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: relayd
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              relayd-client: "true"
      ports:
        - port: http
        - port: grpc
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
