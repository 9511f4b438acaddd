"""The report's subjects. Each function takes a release and yields blocks; `compose` puts them in order."""
