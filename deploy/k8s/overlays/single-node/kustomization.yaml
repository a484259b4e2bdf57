# One pod, with SQLite on a volume.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base
  - stateful-set.yaml
components:
  - ../../components/pod
