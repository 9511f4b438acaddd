"""Dagster: the assets, their store, and the jobs, schedules and sensors that run them."""
