"""The papers' figures and tables, each as a query and a chart, on one page."""
