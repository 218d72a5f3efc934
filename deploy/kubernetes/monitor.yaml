# The dashboard has no sign-in, so the Service stays inside the cluster.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: netforecast-monitor
spec:
  replicas: 1
  selector:
    matchLabels: {app: netforecast-monitor}
  template:
    metadata:
      labels: {app: netforecast-monitor}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: monitor
          image: netforecast:0.1.0
          command: [netforecast, monitor, --host, 0.0.0.0, --port, "8080"]
          envFrom:
            - configMapRef: {name: netforecast}
            - secretRef: {name: netforecast, optional: true}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: netforecast-monitor
spec:
  selector: {app: netforecast-monitor}
  ports:
    - {name: http, port: 8080, targetPort: http}
