"""The nightly job: its steps in order, and the processes that study the corridors."""
