# What every overlay has, apart from the workload.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - service.yaml
  - network-policy.yaml
# A change to either ConfigMap changes its name, and so starts a rollout.
configMapGenerator:
  - name: relayd-settings
    literals:
      - RELAYD_PACK=sites,departments,rooms,conversations,organizations,/etc/relayd/packs/own
      - RELAYD_LOG_FORMAT=json
      - RELAYD_INDEX_MAX_MEMORY=512MiB
  - name: relayd-pack
    files:
      - pack/schema.zed
