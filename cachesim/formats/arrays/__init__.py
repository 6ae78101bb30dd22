"""Arrays as people write them. One small reader a syntax gives rows of text; the steps after it are shared.

bytes -> a reader -> rows -> table.tabulate -> headers.strip_headers -> labels.to_array
"""
