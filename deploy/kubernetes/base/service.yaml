apiVersion: v1
kind: Service
metadata:
  name: switchwatch
spec:
  selector: { app.kubernetes.io/name: switchwatch }
  ports:
    - { name: http, port: 9464, targetPort: http }
