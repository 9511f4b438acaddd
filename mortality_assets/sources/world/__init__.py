"""The inputs of the comparative indicators and life tables, for any place in the world."""
