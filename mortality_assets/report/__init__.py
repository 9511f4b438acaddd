"""A release's results as a page or a workbook, read from the published database alone."""
