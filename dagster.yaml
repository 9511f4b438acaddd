# Dagster's instance settings. A new home gets a copy in its dagster/ folder, which is then yours to edit.
telemetry:
  enabled: false
nux:
  enabled: false
retention:
  sensor:
    purge_after_days:
      skipped: 7
