import pytest

import cachesim as cs
from cachesim.formats.demands import parse_demand, read_popularity, weights_by_file


@pytest.fixture
def named(tmp_path):
    (tmp_path / "lib").mkdir()
    for name in ("a b.txt", "c,d.txt", "e.txt"):
        (tmp_path / "lib" / name).write_text(name)
    return cs.Library.from_paths(tmp_path / "lib")


@pytest.mark.parametrize(
    "text",
    ["1,2,2,3", "1 2 2 3", "[1, 2, 2, 3]", "1;2;2;3;", "1\n2\n\n2\n3\n", "# mine\nfile\n1.0\n2.0\n2.0\n3.0",
     'a b.txt, "c,d.txt", 2, e.txt', "a b.txt\nc,d.txt\nc,d.txt\ne.txt", "My demand\nu1,u2,u3,u4\n1,2,2,3"],
)  # fmt: skip
def test_demand_lists(text, named):
    assert parse_demand(text, 4, named).tolist() == [0, 1, 1, 2]


def test_popularity_tables(tmp_path, named):
    path = tmp_path / "p"
    path.write_text("item;weight\ne.txt;0,5\n1;2\n")
    assert weights_by_file(read_popularity(path), named).tolist() == [2, 0, 0.5]
    path.write_text("weight,note,item\n3,x,b\n1,y,a\n")
    assert read_popularity(path) == {"b": 3, "a": 1}
    assert weights_by_file({"x": 1, "y": 3}, cs.Library.random(2, 1)).tolist() == [1, 3]
    with pytest.raises(cs.InputError, match="no file 'x'"):
        weights_by_file({"x": 1}, named)
    for text, message in [("a,1\nb,-1", "line 2: a weight"), ("a,1\na,2", "twice"), ("a,0\nb,0", "above 0"),
                          ("a;1,234\nb;2", "thousands"), ("1\n2", "two columns"), ("a;1.234\nb;2,5", "thousands"),
                          ("item,weight\na,NaN\nb,1\nc,2", "line 2: a weight"), ("a,1\nTotal,1",
                          "line 2: a total")]:  # fmt: skip
        path.write_text(text)
        with pytest.raises(cs.InputError, match=message):
            read_popularity(path)
