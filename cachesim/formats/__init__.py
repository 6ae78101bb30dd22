"""Reading and writing arrays, demands, traces, and cache and broadcast files."""
