import gzip
import random
from collections import Counter

import pytest
from hypothesis import example, given, strategies as st

import cachesim as cs
from cachesim.formats.demands import parse_demand, read_popularity, weights_by_file
from cachesim.formats.traces import top as traces

IDS = ["a", "7", "b", "7", "é", "a", "7", "07", "b", "a", "7", "c"]


def trace(tmp_path, data, files=3, column=None):
    (tmp_path / "t").write_bytes(data if isinstance(data, bytes) else data.encode())
    return cs.read_trace(tmp_path / "t", files, column)


def table(between, head="time{}item\n"):
    return head.format(between) + "".join(f"{n}{between}{item}\n" for n, item in enumerate(IDS))


@pytest.mark.parametrize(
    ("data", "column"),
    [("\n".join(IDS), None), ("item\n" + "\r\n".join(IDS), None), ("# my ids\n\n" + "\n\n".join(IDS), None),
     ("Requests of one day\n" + "\n".join(IDS), None), ("lbn\n" + "\n".join(IDS), "lbn"),
     *((table(between), None) for between in (",", ";", "\t", "|", " ", ", ", "   ")),
     (table(",", "# time{}item\n"), None), (table(" ", "#time{}obj\n"), "OBJ"), (table(",", ""), 2),
     (table(",", "A trace of ours\n\nwhen{}what\n"), "what"), (table(",", "Title,\n,\nwhen{}what\n"), "2"),
     (table(";", "sep=;\ntime{}item\n"), None), (table(",").replace("\n", ",\n"), None),
     *((table(",").encode(encoding), None) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
     (gzip.compress(table(",").encode()), "item")],
)  # fmt: skip
def test_as_people_save_it(tmp_path, data, column):
    found = trace(tmp_path, data, column=column)
    assert (found.items, found.total, found.skipped_share) == (("7", "a", "b"), 12, 0.25)
    assert found.requests.tolist() == [1, 0, 2, 0, 1, 0, 2, 1, 0]


def test_counts_that_spill_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "_IN_MEMORY", 50)
    monkeypatch.setattr(traces, "_BATCH", 70)
    rng = random.Random(0)
    ids = [f"é{int(rng.paretovariate(0.3))}" for _ in range(2000)]
    counts = Counter(ids)
    assert (
        list(trace(tmp_path, "\n".join(ids), 40).items) == sorted(counts, key=lambda item: (-counts[item], item))[:40]
    )


@pytest.mark.parametrize(
    ("data", "column", "message"),
    [(table(",", "when{}what\n"), None, "1 'when', 2 'what'"), (table(",", ""), None, "2 e.g. 'a'"),
     (table(","), "3", "names no single column"), ("id,file\n1,2\n", None, "which column"), ("", None, "empty"),
     (table(",") + "5\n", None, "line 14: 1 column"), (table(",") + "5,\n", None, "line 14: column 2 is empty"),
     ("time,item\n", None, "no rows"), ("time,item\n1,\n2,\n3,\n4,\n", None, "line 2: column 2 is empty"),
     (gzip.compress(b"1\n" * 999)[:-9], None, "damaged"), (b"\x01\0\0\0" * 9, None, "text")],
)  # fmt: skip
def test_what_is_refused(tmp_path, data, column, message):
    with pytest.raises(cs.InputError, match=message):
        trace(tmp_path, data, column=column)


@example(b"|")
@given(st.binary() | st.text('ab1,;"# \n\t\r').map(str.encode))
def test_fuzz(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("fuzz")
    for read in (lambda: trace(folder, data, column=1).total, lambda: read_popularity(folder / "t")):
        try:
            assert read()
        except cs.InputError as error:
            assert str(error)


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
