# One works, and the other stands by.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepchord-equipment-bridge
  labels: {app: stepchord}
spec:
  replicas: 2
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: stepchord, role: equipment-bridge}
  template:
    metadata:
      labels: {app: stepchord, role: equipment-bridge}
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
            matchLabels: {app: stepchord, role: equipment-bridge}
      containers:
        - name: equipment
          image: stepchord:0.1.0
          args: [bridge, equipment]
          envFrom:
            - configMapRef: {name: stepchord-redis}
            - configMapRef: {name: stepchord-mqtt}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: "1", memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            exec: {command: [stepchord, health, live, equipment]}
            initialDelaySeconds: 30
            periodSeconds: 15
            timeoutSeconds: 25
            failureThreshold: 3
          readinessProbe:
            exec: {command: [stepchord, health, ready, equipment]}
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
              - {key: mqtt-password, path: mqtt-password}
              - {key: ca.pem, path: ca.pem}
              - {key: client.pem, path: client.pem}
              - {key: client.key, path: client.key}
