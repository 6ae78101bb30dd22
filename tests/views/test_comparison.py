import cachesim as cs


def test_some_rows_of_a_comparison_make_a_table():
    chosen = [choice for choice in cs.compare(6, "1/2") if choice.family == "mn"]
    assert cs.latex_table(chosen) == cs.latex_table(cs.compare(6, "1/2", families="mn"))
    assert "mn(K=6, t=3)" in cs.latex_table(chosen)


def test_some_rows_of_a_comparison_make_the_same_kind_of_figure():
    assert cs.plot_comparison(cs.compare(6, "1/2")[:2]).get_title().endswith("M/N = 1/2")
    assert cs.plot_comparison(cs.compare(6)[1:]).get_xlabel() == "memory ratio M/N"
