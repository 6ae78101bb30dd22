import pytest

import cachesim as cs
from cachesim.pda.labelled import LabelledArray
from cachesim.schemes.expression import parse_expression


def paths_in(expression):
    paths = []

    def read(path):
        paths.append(path)
        return cs.PDA(LabelledArray(cs.cyclic(2).pda.array, source=path))

    return paths, parse_expression(expression, read)


@pytest.mark.parametrize(
    ("typed", "path"),
    [(r"'data\arrays\x.txt'", r"data\arrays\x.txt"), (r'"C:\Users\new\1.txt"', r"C:\Users\new\1.txt"),
     (r"'\\server\share\a.txt'", r"\\server\share\a.txt"), (r"'data\\arrays\\x.txt'", r"data\arrays\x.txt"),
     (r"r'a\\b\n.txt'", r"a\\b\n.txt"), (r"'it\'s.txt'", "it's.txt"), (r'''"Ann's\table.txt"''', r"Ann's\table.txt"),
     ("'a\u202fb\\c\n.txt'", "a\u202fb\\c\n.txt"), ("'caf\udce9.txt'", "caf\udce9.txt")],
    ids=ascii,
)  # fmt: skip
def test_a_backslash_in_a_path_is_no_escape(typed, path):
    paths, scheme = paths_in(f"share(product({typed}, m=2), mn(8, 1), memory=0.3)")
    assert paths == [path] == paths_in(scheme.expression)[0]
