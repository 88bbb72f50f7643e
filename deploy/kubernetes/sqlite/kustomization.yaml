# One replica, with its store on a volume.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, volume.yaml]
patches:
  # Recreate, because a second process is refused the store while the first has it open.
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/replicas, value: 1 }
      - { op: add, path: /spec/strategy, value: { type: Recreate } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: STORE_PATH, value: /data/switchwatch.db }
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: { name: store, mountPath: /data }
      - op: add
        path: /spec/template/spec/volumes/-
        value: { name: store, persistentVolumeClaim: { claimName: switchwatch } }
