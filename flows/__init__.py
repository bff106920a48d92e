"""Prefect tasks and flows: wiring, retries and artifacts."""
