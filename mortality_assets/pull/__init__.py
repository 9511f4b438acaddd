"""Downloads from the publishers. Each file then goes through the same import as one that a user brings."""
