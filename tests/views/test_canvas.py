import matplotlib
import pytest

import cachesim as cs
from cachesim.views.canvas import figure

HOSTILE = {
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (0, 0),
    "axes.grid": True,
    "image.origin": "lower",
    "savefig.transparent": True,
    "text.color": "white",
    "text.usetex": True,
}


def draw_curve(path):
    with figure(path, 3, 2) as drawing:
        drawing.subplots().semilogy([-1000, 2000], [0.1, 30])


@pytest.mark.parametrize("draw", [draw_curve, lambda path: cs.write_pda(cs.cyclic(2), path)], ids=["curve", "array"])
def test_a_matplotlibrc_does_not_change_our_pictures(tmp_path, draw):
    draw(tmp_path / "plain.png")
    with matplotlib.rc_context(HOSTILE):
        draw(tmp_path / "styled.png")
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "styled.png").read_bytes()


def test_the_users_font_is_kept(tmp_path):
    with matplotlib.rc_context({"font.family": "cmr10"}):
        draw_curve(tmp_path / "a.svg")
    assert "Cmr10-" in (tmp_path / "a.svg").read_text()
