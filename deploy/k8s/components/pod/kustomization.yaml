# The pod, which the StatefulSet and the Deployment share.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: pod.yaml
    target:
      kind: StatefulSet|Deployment
      name: relayd
