"""MQTT 5 and CloudEvents: the transport. It knows nothing of Redis, Celery or jobs."""
