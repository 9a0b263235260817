# Copies to your own PostgreSQL. docs/running.md makes the Secret that names it.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepchord-archiver
  labels: {app: stepchord}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: stepchord, role: archiver}
  template:
    metadata:
      labels: {app: stepchord, role: archiver}
    spec:
      enableServiceLinks: false # They would pass for STEPCHORD_* settings.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: archiver
          image: stepchord:0.1.0
          args: [bridge, archiver]
          envFrom:
            - configMapRef: {name: stepchord-redis}
          env:
            - name: STEPCHORD_ARCHIVE_URL
              valueFrom:
                secretKeyRef: {name: stepchord-archive, key: archive-url}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: "1", memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            exec: {command: [stepchord, health, live, archiver]}
            initialDelaySeconds: 30
            periodSeconds: 15
            timeoutSeconds: 25
            failureThreshold: 3
          readinessProbe:
            exec: {command: [stepchord, health, ready, archiver]}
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
