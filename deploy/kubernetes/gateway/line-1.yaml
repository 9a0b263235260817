# Never more than one for a station. Its volume holds the ids of the commands that it has done.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: stepchord-gateway-line-1
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stepchord-gateway-line-1
  labels: {app: stepchord}
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: stepchord, role: gateway-line-1}
  template:
    metadata:
      labels: {app: stepchord, role: gateway-line-1}
    spec:
      enableServiceLinks: false # They would pass for STEPCHORD_* settings.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: stepchord:0.1.0
          args: [gateway, /devices/devices.yaml]
          env:
            - {name: STEPCHORD_MQTT_URL, value: "mqtts://line-1@mosquitto:8884"}
            - {name: STEPCHORD_MQTT_PASSWORD_FILE, value: /devices/line-1-password}
            - {name: STEPCHORD_MQTT_CA_FILE, value: /devices/ca.pem}
            - {name: STEPCHORD_DATA_DIR, value: /var/lib/stepchord}
          resources:
            requests: {cpu: 100m, memory: 192Mi}
            limits: {cpu: "1", memory: 384Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          livenessProbe:
            exec: {command: [stepchord, health, live, gateway]}
            initialDelaySeconds: 30
            periodSeconds: 15
            timeoutSeconds: 25
            failureThreshold: 3
          readinessProbe:
            exec: {command: [stepchord, health, ready, gateway]}
            periodSeconds: 15
            timeoutSeconds: 25
          volumeMounts:
            - {name: devices, mountPath: /devices, readOnly: true}
            - {name: data, mountPath: /var/lib/stepchord}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: stepchord-gateway-line-1}
        - name: devices
          secret: {secretName: stepchord-gateway-line-1}
