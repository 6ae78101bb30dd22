"""The sample on real bytes: it can fail, and it needs little memory."""

import numpy as np
import pytest

import cachesim as cs
from cachesim.experiments.replay import counters, on_bytes, verify
from cachesim.experiments.replay.made_bytes import StripeStore, made_bytes
from cachesim.system import server
from cachesim.system.layout import Layout
from cachesim.system.library.files import Library


def replayed(scheme, file_size=1003):
    return cs.replay(demand="uniform", files=20, requests=400, cache="60%", file_size=file_size, scheme=scheme)


@pytest.mark.parametrize("width", [1, 3, 7, 500])
def test_a_stripe_is_those_bytes_of_every_packet(width):
    sizes = np.array([0, 1, 5, 13, 60, 61, 119, 1000])
    segment = Layout(cs.share(cs.mn(4, 1), cs.mn(4, 2), "3/8"), sizes).segments[1]
    for first in range(0, 90, width):
        library = Library(StripeStore(segment, np.arange(len(sizes)), range(first, first + width)))
        for item, size in enumerate(sizes.tolist()):
            second_half = made_bytes(item, np.array([0]), 1000)[0, -(-size // 2) : size].tobytes()
            expected = [packet[first : first + width] for packet in cut(second_half, 6)]
            assert cut(library[item], 6) == expected


def cut(data, F):
    size = -(-len(data) // F)
    return [data[row * size : (row + 1) * size] for row in range(F)]


def test_items_have_different_bytes():
    assert len({made_bytes(item, np.array([0]), 8).tobytes() for item in range(5000)}) == 5000


@pytest.mark.parametrize(("module", "base"), [(server, cs.mn(4, 2)), (on_bytes, cs.uncoded(4, 2))])
def test_a_flipped_bit_is_a_failure(monkeypatch, module, base):
    gather_xor = module.gather_xor

    def faulty(out, *arguments, **settings):
        gather_xor(out, *arguments, **settings)
        out.view()[0] ^= 1 if module is server else out.view()[0] | 1

    assert replayed(cs.tiered(base)).results[0].failures == 0
    monkeypatch.setattr(module, "gather_xor", faulty)
    done = replayed(cs.tiered(base))
    assert done.results[0].failures > 0
    assert "cannot be trusted" in cs.describe_replay(done)


@pytest.mark.parametrize(("name", "base"), [("slot_bytes", cs.mn(4, 2)), ("lacked_bytes", cs.uncoded(4, 2))])
def test_a_count_that_is_one_byte_short_is_a_failure(monkeypatch, name, base):
    count = getattr(counters, name)
    monkeypatch.setattr(counters, name, lambda *arguments: count(*arguments) - 1)
    assert replayed(cs.tiered(base)).results[0].failures > 0


def test_many_stripes_add_up_to_the_count(monkeypatch):
    monkeypatch.setattr(verify, "STRIPE_BYTES", 1000)
    monkeypatch.setattr(verify, "_ASKS_AT_ONCE", 1)
    coded = replayed(cs.tiered(cs.mn(4, 2), 2, 12)).results[0].coded
    assert (coded.verified_windows, coded.verified_in_full, coded.failures) == (8, True, 0)


def test_terabytes_need_no_storage_and_the_report_says_what_was_sent():
    with cs.use_limits(max_memory="32MiB"):
        done = replayed(cs.tiered(cs.mn(4, 2), 2, 12), file_size="1TB")
    coded = done.results[0].coded
    assert (coded.verified_windows, coded.verified_in_full, coded.failures) == (1, False, 0)
    assert "in part" in cs.describe_replay(done)
