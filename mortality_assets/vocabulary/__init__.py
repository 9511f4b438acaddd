"""The words that every layer shares: sexes, age groups, weeks."""
