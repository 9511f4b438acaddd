"""Glei's excess deaths by cause, from negative binomial models of monthly deaths."""
