apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepchord-flower
  labels: {app: stepchord}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: stepchord, role: flower}
  template:
    metadata:
      labels: {app: stepchord, role: flower}
    spec:
      enableServiceLinks: false # They would pass for STEPCHORD_* settings.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: flower
          image: stepchord:0.1.0
          args: [flower]
          envFrom:
            - configMapRef: {name: stepchord-redis}
            - configMapRef: {name: stepchord-flower}
          ports:
            - {name: http, containerPort: 5555}
          env:
            - name: STEPCHORD_ARCHIVE_URL
              valueFrom:
                secretKeyRef: {name: stepchord-archive, key: archive-url, optional: true}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: "1", memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            exec: {command: [stepchord, health, live, flower]}
            initialDelaySeconds: 30
            periodSeconds: 15
            timeoutSeconds: 25
            failureThreshold: 3
          readinessProbe:
            exec: {command: [stepchord, health, ready, flower]}
            periodSeconds: 15
            timeoutSeconds: 25
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
        - name: secrets
          secret:
            secretName: stepchord
            items:
              - {key: redis-password, path: redis-password}
              - {key: flower-login, path: flower-login}
---
apiVersion: v1
kind: Service
metadata:
  name: stepchord-flower
spec:
  # So that stepchord_redis_up can be scraped while Redis is away.
  publishNotReadyAddresses: true
  selector: {app: stepchord, role: flower}
  ports:
    - {name: http, port: 5555, targetPort: http}
