"""Deaths by week or month in many countries."""
