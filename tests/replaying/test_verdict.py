"""What a verdict must say, and that the report has the figures behind it."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from replay_model import write_trace
from replay_traffic import films

import cachesim as cs
from cachesim.replaying.play import _uncoded_to_use
from cachesim.replaying.report.reasons import reasons
from cachesim.replaying.report.text import report
from cachesim.replaying.report.verdict import verdict
from cachesim.replaying.saving import Saving

FILMS = films(0, homes=8, count=2000, titles=40)


def replayed(folder, requests=FILMS, find=("size", "time", "user"), cache="25%", **settings):
    trace = cs.read_requests(write_trace(folder / "trace.csv", requests), find=list(find), order="time")
    return cs.replay(trace, 8, cache, scheme="mn(8, 2)", **settings)


def said(done):
    return verdict(done, done.results[0])


@pytest.fixture(scope="module")
def won(tmp_path_factory):
    return replayed(tmp_path_factory.mktemp("won"), window="4min")


def test_a_win_says_its_wait(tmp_path, won):
    assert "wins" in said(won) and "Requests must wait for up to 240 s." in said(won)
    for find, words in ((["time"], "which takes up to 56 s."), ([], "however long that takes (--time-column")):
        done = replayed(tmp_path, find=find)  # the requests are 8 s apart
        assert f"wait until 8 have come, {words}" in verdict(done, replace(done.results[0], recommended="coded"))


def test_a_win_says_if_sizes_were_assumed(tmp_path, won):
    assert "assumed" not in said(won)
    assert "assumed equal sizes" in said(replayed(tmp_path, find=["time", "user"], window="4min"))


@pytest.mark.parametrize("cache", ["25%", 0])
def test_without_clients_any_verdict_says_that_ahead_was_not_tried(tmp_path, won, cache):
    done = replayed(tmp_path, find=["size"], cache=cache)
    assert done.results[0].left_out == ("ahead",)
    assert "(--user-column client), the look-ahead cache was not tried" in said(done)
    assert "too large" not in said(done) and "not tried" not in said(won)


def test_the_table_and_the_picture_of_a_sweep_carry_the_cautions(tmp_path):
    done = replayed(tmp_path, find=["time"], cache=[0, "25%"], window="4min")
    lost, won = (row[-1] for row in report(done, show_all=False)[1].rows)
    assert lost == "no clients" and won.startswith("requests wait, sizes assumed, no clients")
    texts = [text.get_text() for text in cs.plot_replay(done, Figure().subplots()).texts]
    assert "no clients, requests wait, sizes assumed" in " ".join(" ".join(texts).split())


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ({"lfu": 900, "ahead": 897}, "lfu"),
        ({"lfu": 900, "ahead": 800}, "ahead"),
        ({"lfu": 900, "distinct": 899, "ahead": 898}, "lfu"),
        ({"lfu": 900, "partial": 905, "ahead": 897}, "partial"),
        ({"lfu": 990}, "popular"),
    ],
)
def test_an_unusual_cache_must_clearly_beat_every_simpler_one(sent, expected):
    by_window = {name: np.full(20, size) for name, size in ({"popular": 1000} | sent | {"coded": 1}).items()}
    assert _uncoded_to_use(by_window) == expected


def test_the_reason_for_a_predicting_cache_is_its_measured_lead(won):
    result = won.results[0]
    sent = dict.fromkeys(result.sent_bytes, 1000) | {"lfu": 800, "ahead": 600}
    assert "ordinary caches by 25%" in reasons(replace(result, recommended="ahead", sent_bytes=sent))[0]


def test_a_link_that_is_nearly_always_idle_is_sized_by_its_peak(tmp_path, won):
    requests = [one._replace(time=one.time + 10**6 * (number > 1500)) for number, one in enumerate(FILMS)]
    done = replayed(tmp_path, requests, window="4min")
    table = report(done, show_all=False)[1]
    busy, peak = (table.rows[3][table.head.index(column)] for column in ("busy hour", "peak"))
    assert busy == "0 bit/s" != peak
    assert "Size it by the peak interval" in said(done) and "peak" not in said(won)


def test_what_is_recommended_or_best_when_busy_has_a_row(won):
    result = won.results[0]
    rates = {**result.p95_bits_per_second, "sieve": 1000}
    done = replace(won, results=(replace(result, recommended="lru", p95_bits_per_second=rates),))
    first, table, details = report(done, show_all=False)
    assert [row[0] for row in table.rows[4:]] == ["lru (to use)", "sieve (when busy)"]
    assert "the SIEVE cache is best: it needs 1 kbit/s" in said(done)
    assert len(first) + 3 + len(table.rows) + sum(text is not None for _, text in details) <= 22


@pytest.mark.parametrize(
    ("share", "loses", "is_close_said"), [(-0.3, True, False), (-0.03, True, True), (0, False, True)]
)
def test_a_clear_loss_is_called_one_and_a_close_choice_is_told_if_it_matters(won, share, loses, is_close_said):
    result = won.results[0]
    coded = replace(result.coded, saving=Saving("lru", share, (share - 0.01, share + 0.01)), was_close=True)
    words = verdict(won, replace(result, recommended="lru", winner="lru", by_catalogue={"seen": coded}))
    assert (words.startswith("Coded caching loses"), "close in training" in words) == (loses, is_close_said)


def test_a_win_points_to_what_was_not_tried(won):
    assert "may beat coding. Add yours with rivals=" in cs.describe_replay(won)
    assert "rivals=" not in cs.describe_replay(replace(won, results=(replace(won.results[0], recommended="lru"),)))
