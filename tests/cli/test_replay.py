"""`cachesim replay`, as a user meets it."""

import csv
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import cachesim as cs

SMALL = ("--demand", "uniform", "--files", 20, "--requests", 400, "--file-size", 600)
GIVEN = ("--scheme", "mn(4, 2)", "--cache", "50%")


def trace(text):
    Path("trace.csv").write_text(text)
    return "trace.csv"


def test_json_has_a_scheme_that_runs(cli):
    found = cli("replay", *SMALL, *GIVEN, "--json").json
    assert [found[key] for key in ("requests", "items", "windows", "cache_bytes")] == [400, 20, 50, 6000]
    assert (found["winner"], found["verified_windows"], found["failures"]) == ("coded", 8, 0)
    assert list(found["strategies"]) == [
        *("none", "popular", "lru", "sieve", "s3fifo"),
        *("private", "hybrid", "lfu", "distinct", "partial", "prefix", "unused", "coded"),
    ]
    assert (found["recommended"], found["strategies"]["coded"]["design"]) == ("coded", "fixed")
    assert found["strategies"]["private"]["policy"] in ("lru", "sieve", "s3fifo")
    assert 0 < found["references"]["belady"]["sent_bytes"] < found["strategies"]["lru"]["sent_bytes"]
    coded = found["strategies"]["coded"]
    ran = cli("run", coded["scheme"], "--files", 20, "--file-size", 600, "--json").json
    assert max(ran["cache_bytes"]) == coded["largest_cache_bytes"] == 6000


def test_the_report_fits_a_screen_and_says_what_xor_and_loading_do(cli):
    coded = cli("replay", *SMALL, *GIVEN, "--json").json["strategies"]["coded"]
    saved = cli("replay", *SMALL, *GIVEN, "--json").json["strategies"][coded["saving"]["against"]]["sent_bytes"]
    saved -= coded["sent_bytes"]
    assert (coded["fill_bytes"], coded["payback_windows"]) == (20 * 600, ceil(20 * 600 / (saved / 50)))
    out = cli("replay", *SMALL, *GIVEN).out
    assert f"XOR saves {1 - coded['sent_bytes'] / coded['uncoded_bytes']:.1%}" in out
    assert f"repays after {coded['payback_windows']} windows" in out
    assert len(out.splitlines()) <= 22


def test_the_released_columns_keep_their_places(cli):
    cli("replay", *SMALL, *GIVEN, "--out", "rows.csv")
    assert (
        Path("rows.csv")
        .read_text()
        .startswith(
            "users,window,cache_bytes,catalogue,windows,none_bytes,popular_bytes,lru_bytes,coded_bytes,winner,is_clear,"
            "coded_against,coded_saving,coded_saving_low,coded_saving_high,coded_seen_bytes,coded_all_bytes,"
            "largest_cache_bytes,verified_windows,failures,scheme,"
        )
    )


def test_the_verdict_comes_first_and_its_first_sentence_has_its_scope(cli):
    lines = cli("replay", *SMALL, *GIVEN).out.splitlines()
    assert lines[0].split(". ")[0].split(None, 1) == [
        "verdict",
        "Coded caching wins on this trace against the 11 caches without XOR that we tried, if loading its caches in "
        "advance is not counted",
    ]
    assert [line.split("  ")[0] for line in lines[3:8]] == [
        "no cache",
        "private cache",
        "best without XOR",
        "coded",
        "",
    ]
    assert ["scheme", "tiered(mn(K=4, t=2), coded=20)"] in [line.split(None, 1) for line in lines]
    assert "loading" not in cli("replay", *SMALL, *GIVEN, "--design", "adaptive").out

    lost = cli("replay", *SMALL, "--users", 1, "--json").json["verdict"]
    assert lost.startswith("On this trace, no coded design that we tried clearly beats the best of 11 caches")


def test_all_shows_every_strategy_in_order(cli):
    found = cli("replay", *SMALL, *GIVEN, "--json").json
    sent = {name: one["sent_bytes"] for name, one in (found["strategies"] | found["references"]).items()}
    table = cli("replay", *SMALL, *GIVEN, "--all").out.split("\n\n")[1]
    assert [line.split()[0] for line in table.splitlines()[1:]] == sorted(sent, key=sent.get)
    assert cli("replay", *SMALL, "--users", "2,4", "--all").out.count("\nbelady") == 2


def test_the_scheme_of_the_columns_gives_the_same_replay(cli):
    many = (
        "replay",
        *SMALL,
        "--users",
        70,
        "--files",
        300,
        "--requests",
        4200,
        "--min-packet",
        100,
        "--design",
        "fixed",
        "--json",
    )
    coded = cli(*many).json["strategies"]["coded"]
    assert cs.read_scheme(coded["column_scheme"]).K < cs.read_scheme(coded["scheme"]).K == 70
    assert cli(*many, "--scheme", coded["column_scheme"]).json["strategies"]["coded"] == coded


def test_a_few_windows_name_no_winner(cli):
    out = cli("replay", *SMALL, *GIVEN, "--learn", "19/20").out
    assert "an interval needs at least 10 windows" in out
    assert "wins" not in out and "Prefer" not in out


def test_windows_that_all_agree_give_no_interval(cli):
    turns = "".join(f"{(window + receiver) % 4}\n" for window in range(40) for receiver in range(4))
    out = cli("replay", trace(f"item\n{turns}"), *GIVEN, "--file-size", 600).out
    assert "66.7% less than the most-popular cache (no variation was seen" in out  # 2/3 of a file, against 2 files
    assert "95% interval" not in out


def test_one_miss_names_no_winner(cli):
    path = trace("item\n" + "a\n" * 100 + "b\n" + "a\n" * 99)
    margin = cli("replay", path, "--users", 2, "--cache", "100%", "--catalogue", "all", "--json").json["margin"]
    assert (margin["share"], margin["ci95"], margin["is_clear"]) == (1, None, False)


def test_a_sweep_shows_both_ends_of_each_interval(cli):
    out = cli("replay", *SMALL, "--users", 4, "--cache", "10%,50%", "--out", "rows.csv").out
    for row in csv.DictReader(Path("rows.csv").read_text().splitlines()):
        assert f"({100 * float(row['coded_saving_low']):.1f} to {100 * float(row['coded_saving_high']):.1f})" in out


def test_a_sweep_is_the_same_in_workers(cli):
    sweep = ("replay", *SMALL, "--users", "4,2", "--cache", "10%,50%")
    cli(*sweep, "--out", "one.csv", "--plot", "sweep.svg")
    cli(*sweep, "--out", "two.csv", "--jobs", 2)
    rows = list(csv.DictReader(Path("one.csv").read_text().splitlines()))
    assert [(row["users"], row["cache_bytes"]) for row in rows] == [(K, C) for K in "24" for C in ("1200", "6000")]
    assert Path("two.csv").read_text() == Path("one.csv").read_text()
    assert Path("sweep.svg").stat().st_size


def test_the_picture_shows_the_results():
    with ThreadPoolExecutor(2) as pool:
        done = cs.replay(
            None, 4, [600, 1800], demand={"a": 3, "b": 2, "c": 1, "d": 1}, requests=80, file_size=600, executor=pool
        )
    ax = Figure().subplots()
    assert cs.plot_replay(done, ax=ax) is ax
    drawn = {line.get_label(): (line.get_ydata() * 1024).tolist() for line in ax.lines}
    rows = done.records()
    assert drawn == {
        "no cache": [row["none_bytes"] for row in rows],
        "private cache": [row["private_bytes"] for row in rows],
        "best without XOR": [row[f"{row['coded_against']}_bytes"] for row in rows],
        "coded": [row["coded_bytes"] for row in rows],
    }


@pytest.mark.parametrize(
    ("text", "options", "sent", "words"),
    [
        ("item,size\n" + "a,10\n" * 16, ("--cache", "100%"), [20, 0, 0, 0], "holds every item"),
        ("item,size\n" + "a,10\n" * 16, (), [20, 20, 20, 20], "keeps parts of items sends least"),
        ("item,size\na,10\n", (), [10, 10, 10, 10], "A tie"),
        ("item,size\na,10\nb,20\na,10\n", ("--learn", 0), [30, 30, 30, 30], "never requested during training"),
        ("item,size\na,0\nb,0\na,0\nc,0\n", (), [0, 0, 0, 0], "0 bytes"),
        ("item\na\nb\na\nb\n", ("--cache", 0), [2 << 20] * 4, "taken to be 1 MiB"),
        (
            "time,item,size\n5,a,9\n6,a,9\n9,a,9\n2,a,9\n",
            ("--window", "1s", "--order", "file"),
            [18] * 4,
            "time runs backwards",
        ),
    ],
)
def test_degenerate_traces_get_a_result(cli, text, options, sent, words):
    command = ("replay", trace(text), "--users", 4, *options)
    strategies = cli(*command, "--json").json["strategies"]
    assert [strategies[name]["sent_bytes"] for name in ("none", "popular", "lru", "coded")] == sent
    plain = cli(*command)
    assert words in plain.out + plain.err


def access_log(name, lines):
    line = '10.0.0.1 - - [01/Mar/2025:10:00:{:02} +0000] "GET {} HTTP/1.1" {} {} "-" "curl"\n'
    Path(name).write_text("".join(line.format(*fields) for fields in lines))
    return name


def test_rotated_logs_are_replayed_as_downloads_in_time_order(cli):
    new = access_log("access.log", [(4, "/b", 200, 70), (5, "/b", 304, 0), (6, "/a", 200, 50)])
    old = access_log("access.log.1", [(1, "/a", 200, 50), (2, "/b", 200, 70), (3, "/a", 304, 0)])
    found = cli("replay", new, old, "--users", 1, "--cache", 70, "--json").json
    assert (found["requests"], found["strategies"]["lru"]["sent_bytes"]) == (4, 50)
    assert [caution.split(" (")[0] for caution in found["cautions"]] == ["Without clients"]
    assert cs.replay([new, old], 1, 70).results[0].sent_bytes["lru"] == 50

    as_released = ("replay", new, old, "--users", 1, "--cache", 70, "--keep", "all", "--order", "file")
    assert cli(*as_released, "--json").json["strategies"]["lru"]["sent_bytes"] == 120
    verdict, caution, *_ = cli(*as_released).out.splitlines()
    assert "only if the log was read correctly" in verdict
    assert caution.startswith("caution  The requests add up to 360 B, which is 50% more than the 240 B")
    with pytest.raises(cs.InputError, match="how to read a path"):
        cs.replay(cs.read_requests(new), 1, query="drop")
    assert "one of the inputs" in cli("replay", new, old, "--users", 1, "--out", old, status=2).err


def test_sizes_come_from_a_library(cli):
    Path("files").mkdir()
    Path("files/a.bin").write_bytes(bytes(30))
    Path("files/b.bin").write_bytes(bytes(12))
    command = ("replay", "trace.csv", "--users", 2, "--library", "files", "--json")
    trace("item\na.bin\nb.bin\na.bin\nb.bin\n")
    assert cli(*command).json["strategies"]["none"]["sent_bytes"] == 42
    trace("item\na.bin\nc.bin\n")
    assert "'c.bin'" in cli(*command, status=2).err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--users", 0), "users must be at least 1"),
        (("--cache", "120%"), "up to 100%"),
        (("--window", "soon"), "such as 500ms"),
        (("--window", "1s"), "--time-column"),
        (("--learn", 1), "none to measure"),
        (("--min-packet", 0), "at least 1"),
        (("--demand", "uniform"), "either a trace"),
        (("--files", 3), "--files is for a trace that is drawn"),
        (("--scheme", "mn(5, 1)"), "is for 5 users"),
        (("--scheme", "tiered(mn(4, 2), whole=2)"), "more than --cache"),
        (("--scheme", "tiered(mn(4, 2), whole=1)", "--design", "adaptive"), "has no tiers"),
        (("--catalogue", "al"), "seen, all, or a file"),
        (("--out", "trace.csv"), "one of the inputs"),
        (("--file-size", "4000PiB"), "too much to count"),
    ],
)
def test_bad_input_names_its_cause(cli, options, words):
    assert words in cli("replay", trace("item\na\nb\na\nb\n"), "--users", 4, *options, status=2).err


def test_a_sweep_counts_the_settings_that_coding_wins(cli):
    out = cli("replay", *SMALL, "--scheme", "mn(4, 2)", "--cache", "0,50%").out
    assert "that we tried, our coded designs clearly win in 1 of 2 settings, and clearly lose in 0." in out


def test_a_sweep_keeps_the_cautions_of_every_setting(cli, monkeypatch):
    monkeypatch.setattr("cachesim.replaying.report.text.limits", lambda _, one: {"mind": f"mind {one.cache_bytes} B"})
    assert "Row 1: mind 0 B" in cli("replay", *SMALL, "--scheme", "mn(4, 2)", "--cache", "0,50%").out
