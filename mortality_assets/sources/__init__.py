"""One module for each outside source: how to recognise its files and how to parse them."""
