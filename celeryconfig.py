"""Celery's configuration. What a plant may change comes from the `STEPCHORD_*` settings."""

from engine.celery import names
from engine.settings import Settings, urls

_settings = Settings.from_environment()

# Our own app connects through engine/celery/transport.py. These serve any other that reads this.
broker_url = result_backend = urls.for_celery(_settings.redis)
_sentinel = {"master_name": _settings.redis_master} if _settings.redis_master else {}

accept_content = ["json"]
result_accept_content = ["json"]

broker_connection_retry_on_startup = True
broker_channel_error_retry = True  # Such as a Redis that is full, or is still loading its data.
worker_consumer = "tasks.consumer:Consumer"
broker_transport_options = {
    # A job's record says which tasks it is owed, and the sweeper sends a lost one again within
    # seconds. So kombu need not keep copies, which it would restore only after an hour.
    "ack_emulation": False,
    "priority_steps": [0],
    # The longest wait of a worker before it also reads a queue that it has just been given.
    "polling_interval": 0.25,
    "socket_timeout": 5,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    **_sentinel,
}
redis_socket_timeout = 5
redis_socket_connect_timeout = 5

# A sender that cannot reach Redis gives up at once, and leaves the rest to the sweeper.
task_publish_retry_policy = {"max_retries": 1, "interval_start": 0}
result_backend_transport_options = {
    "retry_policy": {"max_retries": 1, "interval_start": 0},
    **_sentinel,
}

task_ignore_result = True  # Whoever sees a step left stores its result, not the step's own task.
result_expires = 60  # A plant that kept them for long would fill Redis with them.
result_chord_expires = round(_settings.record_ttl_seconds) + 1

# The first route that answers for a task wins. The last, added by engine/celery/routes.py, sends
# a step to its station's queue. See docs/celery.md.
task_routes: list[object] = []
task_default_queue = names.IDLE_QUEUE
worker_send_task_events = False  # They leave in our commits: see engine/celery/monitor.py.
worker_hijack_root_logger = False
worker_disable_rate_limits = True

beat_scheduler = "tasks.beat:SweepScheduler"
beat_schedule = {
    names.SWEEP: {
        "task": names.SWEEP,
        "schedule": _settings.sweep_seconds,
        "options": {"queue": names.SWEEP_QUEUE},
    },
}
