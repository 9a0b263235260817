# For another station, copy this file and replace the station's name throughout.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepchord-worker-line-1
  labels: {app: stepchord}
spec:
  replicas: 2
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: stepchord, role: worker-line-1}
  template:
    metadata:
      labels: {app: stepchord, role: worker-line-1}
    spec:
      enableServiceLinks: false # They would pass for STEPCHORD_* settings.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: stepchord, role: worker-line-1}
      containers:
        - name: worker
          image: stepchord:0.1.0
          args: [worker, --station, line-1]
          envFrom:
            - configMapRef: {name: stepchord-redis}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            exec: {command: [stepchord, health, live, worker]}
            initialDelaySeconds: 30
            periodSeconds: 15
            timeoutSeconds: 25
            failureThreshold: 3
          readinessProbe:
            exec: {command: [stepchord, health, ready, worker]}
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
