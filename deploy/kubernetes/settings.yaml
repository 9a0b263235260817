# Put in your own Redis and broker. docs/running.md makes the Secret that the files come from.
apiVersion: v1
kind: ConfigMap
metadata:
  name: stepchord-redis
data:
  STEPCHORD_REDIS_URL: redis://stepchord@redis:6379/0
  STEPCHORD_REDIS_PASSWORD_FILE: /secrets/redis-password
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: stepchord-mqtt
data:
  STEPCHORD_MQTT_URL: mqtts://stepchord@mosquitto:8883
  STEPCHORD_MQTT_PASSWORD_FILE: /secrets/mqtt-password
  STEPCHORD_MQTT_CA_FILE: /secrets/ca.pem
  STEPCHORD_MQTT_CERT_FILE: /secrets/client.pem
  STEPCHORD_MQTT_KEY_FILE: /secrets/client.key
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: stepchord-flower
data:
  STEPCHORD_FLOWER_ADDRESS: 0.0.0.0
  STEPCHORD_FLOWER_PORT: "5555"
  STEPCHORD_FLOWER_LOGIN_FILE: /secrets/flower-login
