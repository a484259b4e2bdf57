# Three or more pods on a CockroachDB cluster that you provide.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../replicated
  - network-policy.yaml
patches:
  - path: certificate.yaml
