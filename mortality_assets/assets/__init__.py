"""Wiring: each asset is a docstring, its inputs, its columns and a call into `methods/`."""
