apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: switchwatch
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: switchwatch }
