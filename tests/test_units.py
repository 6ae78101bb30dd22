from fractions import Fraction

import numpy as np
import pytest

import cachesim as cs
from cachesim.units import parse_ratio


def test_a_float_quotient_is_the_fraction_that_was_divided():
    for K in [*range(1, 60), 997]:
        for t in range(K + 1):
            assert parse_ratio(t / K) == Fraction(t, K)
    assert [parse_ratio(x) for x in np.linspace(0, 1, 31)] == [Fraction(t, 30) for t in range(31)]


@pytest.mark.parametrize("text", ["0.333", "0.3333333", "0.333333333333", "0.1234567", "0.9999999", "1e-20"])
def test_a_float_written_as_a_decimal_keeps_its_digits(text):
    assert parse_ratio(float(text)) == Fraction(text)


def test_a_third_as_a_float_reaches_the_scheme_for_a_third():
    assert cs.compare(6, 1 / 3, families="mn")[0].scheme == cs.mn(6, 2)
    assert cs.plan(6, 1 / 3, file_size="1MiB").best == cs.mn(6, 2)
