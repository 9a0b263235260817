"""The MES client. It speaks MQTT only, and imports neither Redis nor Celery."""
