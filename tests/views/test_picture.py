import io

import matplotlib
import model
from matplotlib.figure import Figure

import cachesim as cs


def lines(axes, name, coordinate):
    drawn = [collection for collection in axes.collections if collection.get_gid() == name]
    return sorted({segment[0][coordinate] for collection in drawn for segment in collection.get_segments()})


def test_a_product_is_drawn_in_the_given_axes_with_its_blocks():
    left, right = Figure().subplots(1, 2)
    assert cs.plot_array("product(cyclic(g=2), cyclic(g=1), cyclic(g=1))", ax=right) is right
    assert not left.images and len(right.figure.axes) == 2
    assert lines(right, "between-bases", 0) == [4.5, 6.5]
    assert lines(right, "between-blocks", 1) == [4.5, 8.5, 12.5]
    assert [label.get_text() for label in right.get_yticklabels()][3:6] == ["(4,1,1)", "(1,2,1)", "(2,2,1)"]


def test_labels_stand_in_their_cells_under_any_settings():
    rows = [["*", r"$\x$"], [r"$\x$", "*"], ["b", "c"]]  # as mathematics, the label would be an error
    with matplotlib.rc_context({"image.origin": "lower"}):
        axes = cs.plot_array(rows, ax=Figure().subplots())
        axes.figure.savefig(io.BytesIO())
    assert {text.get_position(): text.get_text() for text in axes.texts}[2, 3] == "c"
    assert axes.texts[1].get_text() == r"$\x$"
    assert axes.images[0].origin == "upper" and lines(axes, "between-blocks", 1) == []


def test_without_axes_a_product_has_its_bases_beside_it():
    from matplotlib import pyplot

    axes = cs.plot_array(cs.product(cs.PDA(model.EXAMPLE_1), m=2))
    assert axes.figure is pyplot.gcf()
    pyplot.close(axes.figure)
    _, base = axes.figure.axes
    assert [text.get_text() for text in base.texts][-4:] == [f"← φ({label})" for label in (2, 3, 4, 1)]
