import math

import pytest

from cachesim.schemes.counting import binomial


@pytest.mark.parametrize(("n", "k"), [(200, 33), (256, 128), (20_001, 512), (30_000, 29_000), (10**30, 257)])
def test_a_binomial_made_in_steps(n, k):
    assert binomial(n, k) == math.comb(n, k)
