"""From deaths reported so far to deaths once all are reported."""
