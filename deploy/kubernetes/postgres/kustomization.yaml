# Three replicas that share a consumer group and your PostgreSQL database.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, disruption-budget.yaml]
patches:
  - target: { kind: Deployment }
    patch: |
      - { op: add, path: /spec/replicas, value: 3 }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value:
          name: STORE_URL
          valueFrom:
            secretKeyRef: { name: switchwatch, key: store-url }
