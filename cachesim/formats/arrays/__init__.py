"""Arrays as people write them. One reader a syntax finds the arrays in a file; the steps after it are shared.

bytes -> a reader -> a Grid of text -> margins -> table.tabulate -> headers -> edges -> labels.to_array

Each step understands what it meets, or refuses it with the line, the text and the way out. What it leaves out or
assumes, it says in a note.
"""
