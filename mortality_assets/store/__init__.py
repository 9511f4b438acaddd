"""What is kept on disk: raw files, computed results and their ledger, and the published database."""
