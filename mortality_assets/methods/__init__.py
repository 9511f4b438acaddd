"""The statistics. Frames in, frames out: no Dagster, database, files or clock."""
