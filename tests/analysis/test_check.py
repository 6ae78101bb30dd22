from fractions import Fraction

import model
import numpy as np
import pytest

import cachesim as cs
from cachesim.pda.phi import Phi


def test_a_pda():
    for given in (model.EXAMPLE_1, cs.cyclic(2), "cyclic(2)", model.DATA / "arrays/example-1.tex"):
        verdict = cs.check(given)
        assert (verdict.is_pda, verdict.decodable, verdict.violations, verdict.report.decoded) == (True, True, (), 4)
        assert (verdict.regular, verdict.condition1, verdict.condition2) == (2, 1, True)


def test_unequal_columns_and_gaps_are_reported_and_still_run():
    verdict = cs.check([[0, 1], [1, 0], [0, 4]])
    assert (verdict.decodable, verdict.is_pda, verdict.Z, verdict.S, verdict.report.decoded) == (
        True,
        False,
        (2, 1),
        2,
        2,
    )
    assert [violation.condition for violation in verdict.violations] == ["C1", "C2"]
    assert "label 2 never occurs" in verdict.violations[1].message


def test_violations_use_the_files_own_labels(tmp_path):
    (tmp_path / "a").write_text("* (9,9) (3,3) (1,1)\n(2,2) * * (4,4)\n(1,1) (3,3) * *\n* (2,2) (4,4) *")
    verdict = cs.check(tmp_path / "a")
    first = verdict.violations[0]
    assert (verdict.decodable, verdict.failing_users, verdict.report) == (False, (1,), None)
    assert (first.label, first.user, first.packet, first.lacks) == ("(3,3)", 1, 2, 0)
    assert "holds (9,9), not *" in first.message


def test_the_first_few_are_listed_and_the_rest_counted():
    verdict = cs.check(np.ones((30, 30), int))
    assert (len(verdict.violations), verdict.undecodable_packets, len(verdict.failing_users)) == (5, 900, 30)


def test_a_transposed_pda_is_recognised():
    rows = [list(column) for column in zip(*model.mn(3, 1), [0, 0, 0], strict=True)]
    assert cs.check(rows).transpose_is_pda and cs.check(rows, transpose=True).is_pda
    assert not cs.check(model.EXAMPLE_1).transpose_is_pda and not cs.check([[0, 1], [0, 2], [3, 4]]).transpose_is_pda


def test_wrong_bytes_overrule_c3(flip_bit):
    flip_bit(1)
    verdict = cs.check(cs.cyclic(2))
    assert (verdict.is_pda, verdict.decodable, verdict.failing_users) == (True, False, (0, 3))


def test_schemes_of_several_arrays():
    shared, apart = cs.check("share(mn(4,1), mn(4,2), 3/8)"), cs.check("apart(mn(2,1), mn(3,1))")
    assert (shared.is_pda, shared.decodable, shared.F, shared.load) == (True, True, 10, Fraction(13, 12))
    assert (apart.is_pda, apart.decodable) == (False, True)


def test_a_search_that_is_too_large_is_said_to_be_undecided():
    with cs.use_limits(max_cells=200):
        assert cs.check(cs.scheme_b(2, 2).pda).condition1_reason.startswith("not decided")


@pytest.mark.parametrize(
    "expression",
    ["scheme_c(11, 5, 713)", "scheme_c(101, 50, 3)", "mn(300, 150)", "scheme_a(8, 3, 2, 40)", "partition(3, 2)",
     "product(cyclic(3), lift(mn(5, 3)), m=30)", "share(mn(60, 20), scheme_b(2, 15), 0.4)"],
)  # fmt: skip
def test_samples_of_arrays_too_large_to_store(expression):
    scheme = cs.read_scheme(expression)
    sample = cs.check_sample(scheme, 3)
    assert (sample.decodable, sample.sampled) == (True, 3)
    assert expression.startswith(("share", "product")) or sample.packets_xored == 3 * scheme.gain


def test_a_corrupted_phi_is_caught(monkeypatch):
    monkeypatch.setattr("cachesim.schemes.families.cyclic.Phi", lambda lam, n, rows: Phi(lam, n, rows[[1, 0, 2, 3]]))
    sample = cs.check_sample(cs.scheme_b(2, 50), 20)
    assert not sample.decodable and "has not cached" in sample.violations[0].message
