FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY pyproject.toml constraints.txt README.md /src/
COPY mortality_assets /src/mortality_assets
RUN pip install --constraint /src/constraints.txt "/src[postgres]" && rm -r /src

# A new volume starts as a copy of /data, with its owner and Dagster's settings.
RUN useradd --uid 10001 --create-home mortality && install -d -o mortality -g mortality /data /data/dagster
COPY --chown=mortality:mortality deploy/dagster.yaml /data/dagster/dagster.yaml
ENV MORTALITY_HOME=/data DAGSTER_HOME=/data/dagster DAGSTER_DISABLE_TELEMETRY=1
USER 10001
WORKDIR /data
CMD ["mortality", "--help"]
