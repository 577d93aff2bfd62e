"""What every job for an engine process has in common. Each feature keeps its jobs in `jobs.py`."""
