"""Prefect wiring: tasks, retries, artifacts and the schedule. The job itself is in `railopt.job`."""

import os

# Prefect reads these when it is imported, and the processes that it starts inherit them.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
