"""What a commit tells Celery: tasks to queue, chords to open, results and monitoring events."""
