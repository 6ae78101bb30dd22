"""Traces, popularity and demands on the command line."""

import csv
from pathlib import Path

import pytest

import cachesim as cs


@pytest.fixture
def library(cli):
    Path("films").mkdir()
    for name in ("a.mp4", "b c.mp4", "index.html"):
        Path("films", name).write_text(name)
    return "films"


def demands():
    with Path("r.csv").open() as file:
        return [row["demand"] for row in csv.DictReader(file)]


def test_items_that_name_files_are_those_files(cli, library):
    urls = ["/index.html", "/index.html?x", "/old/index.html", "/index.html", "/v/b%20c.mp4", "/gone", "a.mp4", "a.mp4"]
    Path("t").write_text("".join(f"{n}~{url}\n" for n, url in enumerate(urls)))
    flags = ("--trace", "t", "--separator", "~", "--column", 2, "--library", library)
    done = cli("simulate", "mn(2,1)", *flags, "--out", "r.csv", "--json").json
    assert demands() == ["3 3", "3 2", "1 1"]
    assert (done["reading"]["by_name"], done["trace"]["skipped_share"], done["reading"]["items"]) == (True, 0.25, 6)
    assert "8 requests for 6 items (table with '~')" in cli("simulate", "mn(2,1)", *flags).out


def test_names_count_in_python_too(library):
    Path("t").write_text("index.html\nindex.html\na.mp4\n")
    assert cs.draw_demand(cs.read_trace("t", 3), 3, cs.Library.from_paths(library)) == (2, 2, 0)


def test_other_items_go_by_rank_and_damage_is_shown(cli, library):
    Path("t").write_text("time,item\n1,x\n2,y\n3\n4,y\n5,y\n")
    out = cli("simulate", "mn(2,1)", "--trace", "t", "--library", library, "--out", "r.csv").out
    assert demands() == ["2 1", "1 1"]
    assert "none names a file" in out
    assert "line 4 (1 column where the others have 2)" in out


def test_every_command_reads_the_same_tables(cli, library):
    Path("users.csv").write_text("user,file\n2,1\n1,3\n")
    Path("views.csv").write_text("views,file\n0,1\n9,2\n")
    Path("wide.csv").write_text("a,b,c\n1,0,5\n3,5,0\n")
    chosen = ("wide.csv", "--column", "a", "--weight-column", "b")
    for flags, files in [(("users.csv",), [3, 1]), (("views.csv",), [2, 2]), (chosen, [3, 3])]:
        assert cli("run", "mn(2,1)", library, "--demand", *flags, "--json").json["demand"] == files
        assert cli("deliver", "mn(2,1)", library, "--out", "air", "--demand", *flags, "--json").json["demand"] == files
        Path("r.csv").unlink(missing_ok=True)
        cli("simulate", "mn(2,1)", "--library", library, "--demand", *flags, "--trials", 3, "--out", "r.csv")
        assert demands() == ["{} {}".format(*files)] * 3
    assert "--column says how to read a table" in cli("run", "mn(2,1)", "--column", 1, status=2).err
