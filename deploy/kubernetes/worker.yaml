# A worker keeps its state in Kafka, so it needs no volume and no fixed name.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: netforecast-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app: netforecast-worker}
  template:
    metadata:
      labels: {app: netforecast-worker}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "6066"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # A Service named netforecast would set NETFORECAST_PORT to a URL.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: netforecast:0.1.0
          command: [netforecast, worker, --host, 0.0.0.0, --port, "6066"]
          envFrom:
            - configMapRef: {name: netforecast}
            - secretRef: {name: netforecast, optional: true}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: NETFORECAST_ADVERTISE
              value: http://$(POD_IP):6066
          ports:
            - {name: http, containerPort: 6066}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 36
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: netforecast-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: netforecast-worker}
