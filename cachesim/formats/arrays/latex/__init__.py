r"""LaTeX, read in TeX's own steps.

text -> tokens -> macros (the file's own are expanded) -> tables (rows and cells) -> find (which of them are arrays)

`markup` then says what one cell shows, here and in any other syntax whose cells hold LaTeX.
"""
