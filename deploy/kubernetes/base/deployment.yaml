apiVersion: apps/v1
kind: Deployment
metadata:
  name: switchwatch
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: switchwatch }
  template:
    metadata:
      labels: { app.kubernetes.io/name: switchwatch }
      # Scrape each pod. Through the Service, the replicas' counters would mix.
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '9464'
        prometheus.io/path: /metrics
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: switchwatch
          image: switchwatch
          args: [run, --config, /etc/switchwatch/switchwatch.yaml]
          env:
            - name: SWITCHWATCH_TOKEN
              valueFrom:
                secretKeyRef: { name: switchwatch, key: token }
          ports:
            - { name: http, containerPort: 9464 }
          # Setting up a large network takes a while.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/switchwatch, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          configMap: { name: switchwatch }
        - name: tmp
          emptyDir: {}
