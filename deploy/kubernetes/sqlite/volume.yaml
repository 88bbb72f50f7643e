# Use block storage: SQLite's locks are not safe on a network file system.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: switchwatch
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 10Gi }
