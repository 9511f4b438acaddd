"""One short declaration for each family of death counts. The pipeline makes the same tables for all of them."""
