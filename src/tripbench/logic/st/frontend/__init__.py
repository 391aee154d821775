"""The front end: parses Structured Text, resolves its names, checks its types, and builds the typed tree."""
