import numpy as np
import pytest

import cachesim as cs
from cachesim.kernel.backend import AVAILABLE
from cachesim.throughput.products import Products


def test_each_backend_is_timed_on_the_packets_that_fit():
    found = cs.bench(cs.mn(2, 1), packets=[100, 2000], threads=[1], working_set=16 << 10, samples=1, every=True)
    assert [(row.backend, row.packet_bytes) for row in found.weighted] == [(name, 100) for name in AVAILABLE]
    assert {row.operation for row in found.measurements} == {"encode", "decode"}


def test_a_step_that_writes_nothing_cannot_pass_on_an_earlier_result():
    work = Products(64, np.random.default_rng(1).integers(0, 256, 2000, np.uint8))
    assert work.multiply()[0] == 3 * 10 * 64
    with pytest.raises(cs.DecodeError, match="wrong bytes"):
        work.multiply_with(lambda packets, out: lambda: None)
