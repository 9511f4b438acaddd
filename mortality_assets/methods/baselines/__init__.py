"""The deaths to be expected, by several methods."""
