"""The job store, the Celery workers and the processes that solve."""
