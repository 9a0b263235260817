"""The Celery side: the app, `apply`, and the step, converge and sweep tasks."""
