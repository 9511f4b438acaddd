"""CDC WONDER: one parser for its exports, and one source for each grouping that we can use."""
