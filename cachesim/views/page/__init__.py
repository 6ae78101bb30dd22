"""A page to explore an array in a browser: one file, with its script and style inside."""
