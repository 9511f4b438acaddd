# See docs/deployment.md. Put POSTGRES_PASSWORD in a file .env beside this one.

x-database: &database
  POSTGRES_DB: dagster
  POSTGRES_USER: dagster
  POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env}

x-dagster: &dagster
  build: .
  init: true
  restart: unless-stopped
  environment:
    <<: *database
    POSTGRES_HOST: postgres
    POSTGRES_PORT: "5432"
    SOCRATA_APP_TOKEN: ${SOCRATA_APP_TOKEN:-}
  volumes:
    - data:/data

x-probe: &probe
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 90s

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment: *database
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *probe
      # Over TCP: while it sets itself up, the image answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, dagster]
      interval: 5s

  webserver:
    <<: *dagster
    command: [dagster-webserver, --host, 0.0.0.0, --port, "3000", --module-name, mortality_assets.definitions]
    ports:
      # Dagster's UI has no login, so only this machine may reach it.
      - "127.0.0.1:${MORTALITY_PORT:-3000}:3000"
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:3000/server_info', trust_env=False).raise_for_status()"]

  daemon:
    <<: *dagster
    command: [dagster-daemon, run, --module-name, mortality_assets.definitions]
    depends_on:
      # One process at a time creates Dagster's tables.
      webserver: {condition: service_healthy}
    healthcheck:
      <<: *probe
      test: [CMD, dagster-daemon, liveness-check]

volumes:
  data:
  postgres:
