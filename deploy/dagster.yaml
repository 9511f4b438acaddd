# Dagster's instance settings in the container: its own records go to Postgres. The results stay in DuckDB.
storage:
  postgres:
    postgres_db:
      # SQLAlchemy's default driver is no longer the one that dagster-postgres installs.
      scheme: postgresql+psycopg2
      hostname: {env: POSTGRES_HOST}
      port: {env: POSTGRES_PORT}
      db_name: {env: POSTGRES_DB}
      username: {env: POSTGRES_USER}
      password: {env: POSTGRES_PASSWORD}
telemetry:
  enabled: false
nux:
  enabled: false
retention:
  sensor:
    purge_after_days:
      skipped: 7
