"""Whatever takes a scheme also takes an expression, and the path of an array."""

import inspect
import pickle

import pytest

import cachesim as cs

LIBRARY = cs.Library.random(files=3, size=60)
USES = {
    "run": lambda scheme: cs.run(scheme, LIBRARY).sent_bytes,
    "place": lambda scheme: cs.place(scheme, LIBRARY)[1].packet(0, 1),
    "Server": lambda scheme: cs.Server(scheme, LIBRARY).deliver([0, 1, 2]).nbytes,
    "simulate": lambda scheme: cs.simulate(scheme, LIBRARY, "all", prune=True).results[0].exact_load,
    "explain": lambda scheme: str(cs.explain(scheme, LIBRARY))[-200:],
    "check_sample": lambda scheme: cs.check_sample(scheme, 3).packets_xored,
    "star_rows": lambda scheme: cs.star_rows(scheme, 1),
    "condition1": lambda scheme: cs.condition1(scheme).reason,
    "condition2": cs.condition2,
    "acyclic_bound": cs.acyclic_bound,
    "lift": lambda scheme: cs.lift(scheme).pda,
    "product": lambda scheme: cs.product(cs.lift(scheme), "cyclic(2)").pda,
    "group": lambda scheme: pickle.loads(pickle.dumps(cs.group(scheme, 2))).pda,
    "restrict": lambda scheme: cs.restrict(scheme, 2).pda,
    "widen": lambda scheme: cs.widen(scheme, 4).pda,
    "tensor": lambda scheme: cs.tensor(scheme, scheme).pda,
    "apart": lambda scheme: cs.apart(scheme, scheme).pda,
    "share": lambda scheme: cs.share(scheme, "mn(3, 2)", "1/2").pda,
    "tiered": lambda scheme: cs.tiered(scheme, 1).pda,
}


@pytest.mark.parametrize("name", USES)
def test_text_gives_what_the_scheme_gives(name, tmp_path):
    path = tmp_path / "mine.txt"
    cs.write_pda("mn(3, 1)", path)
    expected = USES[name](cs.mn(3, 1))
    for given in ("mn(3, 1)", path, str(path), f"group('{path.as_posix()}', 1)"):
        assert USES[name](given) == expected


def test_every_public_parameter_for_a_scheme_allows_text():
    for name in cs.__all__:
        function = getattr(cs, name)
        for parameter in inspect.signature(function).parameters.values() if inspect.isfunction(function) else ():
            annotation = str(parameter.annotation)
            assert "scheme.Scheme" not in annotation or "str" in annotation, (name, parameter.name)


def test_rows_in_place_of_a_scheme_are_told_what_to_do():
    rows = [["*", 1], [1, "*"]]
    with pytest.raises(cs.InputError, match=r"PDA\(rows\)"):
        cs.compare(2, include=[rows])
    assert cs.compare(2, include=[cs.PDA(rows)], families=[])[0].scheme.load == 0.5
