import model
import pytest

import cachesim as cs
from cachesim.formats.arrays.read import parse_array

ARRAY = model.mn(4, 1)
TALL = model.mn(4, 2)
TURNED = [list(column) for column in zip(*TALL, strict=True)]


def body(array=TALL, mark="@", star="*", end=r" \\", left=None, right=None):
    """Rows in which every second label stands in `mark`, at its @."""
    lines = []
    for j, row in enumerate(array):
        cells = [mark.replace("@", str(s)) if s and (j + k) % 2 else str(s or star) for k, s in enumerate(row)]
        cells = [*([left[j]] if left else []), *cells, *([right[j]] if right else [])]
        lines.append(" & ".join(cells) + end)
    return "\n".join(lines) + "\n"


def within(name, rows, after=""):
    return f"\\begin{{{name}}}{after}\n{rows}\\end{{{name}}}"


def read(text, **options):
    return parse_array(text.encode(), **options).array.array.tolist()


CIRCLE = r"\tikz[baseline=(c.base)]{\node[shape=circle,draw] (c) {@};}"
MARKS = [
    r"\mathcolor[rgb]{1,0,0}{@}", r"\colorbox{blue!20}{$@$}", r"\fcolorbox{red}{white}{@}", r"{\Huge @}", r"\hl{@}",
    r"\raisebox{-1pt}[0pt]{@}", r"\scalebox{1.2}{@}", r"\makebox[1em][c]{@}", r"\hspace*{2mm}@", r"\kern-1.5pt @",
    r"\mkern2mu@", r"@\vphantom{\big|}", r"\textcircled{\scriptsize @}", r"\tikzmarknode[draw]{n7}{@}", CIRCLE,
    r"\tikzmark{p1}@", r"\rule[-1ex]{0pt}{3ex}@", r"\multicolumn{1}{|c|}{@}", r"\multicolumn{1}{>{\bf}c}{@}",
    r"\Block[fill=red!15]{1-1}{@}", r"\cellcolor[HTML]{FF0000}@", r"\makecell[c]{@}", r"\(@\)", r"\,@\;", r"~@",
    r"{\fontsize{9}{11}\selectfont @}", r"\begin{tabular}{c}@\end{tabular}", r"\green{@}", r"\uwave{@}",
    r"\hbox to 1em{@}", r"\vrule width 0pt height 2ex @", r"@\hskip 2pt plus 1fil",
    r"\begin{tikzpicture}\node[draw]{@};\end{tikzpicture}", "@ % 9 & 9\n",
]  # fmt: skip


@pytest.mark.parametrize("mark", MARKS)
def test_decoration_is_no_part_of_a_label(mark):
    assert read(within("pmatrix", body(mark=mark))) == TALL


@pytest.mark.parametrize(
    ("definition", "mark", "star"),
    [(r"\newcommand{\st}{\ast}", "@", r"\st"), (r"\def\0{\star}", "@", r"\0"), (r"\let\S\ast", "@", r"\S"),
     (r"\newcommand*\hi[1]{\textcolor{red}{#1}}", r"\hi{@}", "*"), (r"\def\hi#1#2{\bf#2}", r"\hi{9}{@}", "*"),
     (r"\newcommand{\hi}[2][red]{{\color{#1}#2}}", r"\hi[blue]{@}", "*"),
     (r"\newcommand{\a}{\b}\newcommand{\b}[1]{#1}", r"\a{@}", "*"),
     (r"\NewDocumentCommand{\hi}{m}{\boxed{#1}}", r"\hi{@}", "*"),
     (r"\newcommand*\circled[1]{" + CIRCLE.replace("@", "#1") + "}", r"\circled{@}", "*"),
     (r"\renewcommand{\arraystretch}{1.3}\setlength{\arraycolsep}{2pt}", "@", "{}^{*}")],
)  # fmt: skip
def test_the_files_own_macros(definition, mark, star):
    assert read(definition + "\n" + within("bmatrix", body(mark=mark, star=star))) == TALL


USERS = r"11 & 22 & 33 & 44 \\" + "\n"
PACKETS = ["12", "13", "14", "23", "24", "34"]
HALVES = [within("matrix", body([row[k : k + 2] for row in TALL[j : j + 3]])) for j in (0, 3) for k in (0, 2)]
TABLES = [
    within("pmatrix", body(star=r"\ast{}", end=r"\\*[2pt]")),
    within("pmatrix", body().removesuffix("\\\\\n") + "."),
    within("array", r"1&2&3&4&\\" + body(right=PACKETS), "{cccc|c}"),
    within("array", body(left=PACKETS) + "&1&2&3&4", "{c|cccc}"),
    within("pmatrix*", body(), "[r]"),
    within("bmatrix", body(), "[cc|cc]"),
    within("psmallmatrix", body(end=r"\\[0.5\baselineskip]")),
    within("tabularx", body(end=r"\tabularnewline \specialrule{1pt}{0pt}{0pt}"), r"{\textwidth}{*{4}{X}}"),
    within("tabular", body(end=r"\\ \arrayrulecolor{gray}\cmidrule(lr){1-2}\addlinespace[2pt]"), "{@{}cccc@{}}"),
    within("array", body(end=r"\\ \noalign{\vskip 2pt}\hdashline[1pt/1pt]"), "{cc:cc}"),
    within("tblr", body(), "{colspec={cccc}, hlines}"),
    within("longtable", r"\caption{Mine}\\" + body(), "{cccc}"),
    within("bNiceMatrix", "&" + USERS + body(left=PACKETS), "[first-row, first-col]"),
    within("pNiceArray", body(right=PACKETS) + USERS, "{cc|cc}[last-row=7,last-col=5]"),
    within("pNiceMatrix", r"\CodeBefore \rowcolor{red}{1} \Body " + body() + r"\CodeAfter \line{1-1}{2-2}"),
    within("blockarray", USERS + within("block", body(right=PACKETS), "{[cccc]l}"), "{ccccc}"),
    within("blockarray", within("block", body(left=PACKETS), r"{r\{cccc\}}") + "&" + USERS, "{*{5}{c}}"),
    within("array", USERS + r"\hline" + body(), "{cccc}"),
    within("array", body() + r"\midrule " + USERS, "{cccc}"),
    within("array", body(left=PACKETS), "{|c||c|c|c|c|}"),
    within("array", body(right=PACKETS), "{cccc|c}"),
    within("array", "&" + USERS + r"\hline" + body(left=PACKETS), "{c|cccc}"),
    within("array", r"\multicolumn{2}{c}{1} & \multicolumn{2}{c}{2}\\ 1&2&3&4\\ \hline" + body(), "{cccc}"),
    within("tabular", body(left=[r"\multirow{3}{*}{$B_1$}", "", "", "", "", r"\multirow{-3}{*}{2}"]), "{ccccc}"),
    within("pmatrix", r"{} & {} \\ {} & {}".format(*HALVES)),
    within("array", within("pmatrix", body()) + "&" + within("matrix", r"a\\b\\c\\d\\e\\f"), "{cc}"),
    r"\pmatrix{" + body(end=r"\cr") + "}",
    r"\matrix[matrix of math nodes, left delimiter={(}] (m) {" + body(mark="|[fill=red]| @") + "};",
    r"\newenvironment{pda}{\left(\begin{array}{cccc}}{\end{array}\right)}" + within("pda", body()),
    r"\newcommand{\mine}{" + within("pmatrix", body()) + "}",
    r"\iffalse" + within("matrix", body(ARRAY)) + r"\fi" + within("matrix", body()),
    r"d = \begin{pmatrix}1&2&3&4\end{pmatrix}," + within("pmatrix", body()) + r"_{6 \times 4}.\label{p}",
    *(
        within("pmatrix", body(TURNED)) + mark
        for mark in ("^T", r"^{\mathsf{T}}", r"^\top", "'", r"_{4}^{\!\intercal}")
    ),
    r"\left[" + within("array", body(TURNED), "{cccccc}") + r"\right]^{\rm T}",
]


@pytest.mark.parametrize("text", TABLES, ids=range(len(TABLES)))
def test_tables(text):
    assert read(text) == TALL


def test_one_label_has_one_spelling():
    rows = r"* & s_1 & s_{2} \\ s_{1} & * & \alpha _{3} \\ s _2 & {\alpha}_3 & *"
    assert model.renamed(read(within("matrix", rows))) == model.renamed(model.mn(3, 1))


def test_accents_make_new_labels_with_a_note():
    array, notes, _ = parse_array(within("matrix", r"* & 1 & \bar{1} \\ 1 & * & 1' \\ \bar1 & 1^\prime & *").encode())
    assert model.renamed(array.array.tolist()) == model.renamed(model.mn(3, 1))
    assert "different labels" in notes[0]


def test_a_rule_does_not_make_names_of_packets_that_are_sent_uncoded():
    assert read(within("array", body() + r"\hline 5 & 6 & 7 & 8", "{cccc}")) == [*TALL, [5, 6, 7, 8]]


def test_highlighting_does_not_hide_a_failure(tmp_path):
    rows = r"* & 1 & 2 \\ 1 & * & \mathcolor{red}{2} \\ 2 & \Large 2 & *"
    (tmp_path / "a").write_text(within("pmatrix", rows))
    assert cs.check(tmp_path / "a").failing_users == (0, 1, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [(within("matrix", body(mark=r"\mine{@}")), r"line 2, cell 4: '\\mine\{2\}' uses \\mine.*\\newcommand"),
     (within("matrix", body(star=r"\s")), r"--star '\\s'"), (within("matrix", body(mark=r"@^\dagger")), "dagger"),
     (within("matrix", body(mark=r"\overline{@}")), "highlighted"), (within("matrix", body(mark="(@)")), "a mark"),
     (within("matrix", body(mark=r"\cancel{@}")), "cancel"), (within("matrix", body(mark=r"@\footnote{x}")), "footn"),
     (within("matrix", body(mark=r"\hat{@}")), "highlighted"), (within("matrix", body(mark="@^{a}")), "highlighted"),
     (r"\transpose{" + within("matrix", body()) + "}", "--transpose"),
     (within("array", body(left=[f"{j}&{name}" for j, name in enumerate(PACKETS)]), "{cc|cccc}"), "first column"),
     (within("matrix", body()) + "^{2}", "not applied"), (within("matrix", body()) + " + 4", "not applied"),
     (within("matrix", body()) + r"\otimes I_2", "not applied"), ("P^T = " + within("matrix", body()), "--transpose"),
     (within("matrix", r"*&1&2\\ \multicolumn{2}{c}{1}&*\\2&3&*"), "covers 2 cells"),
     (within("pNiceMatrix", body(), "[first-row]"), "is a star, where the syntax has a name"),
     (within("array", within("matrix", body()) + r"\\" + within("matrix", "*&*&5&6"), "{c}"), "outside the array"),
     (within("array", body(left=PACKETS), "{ccccc}"), "first column .* --header column"),
     (r"\def\a{\b\b}\def\b{\a}\a" + within("matrix", body()), "does not end"),
     (within("matrix", r"* & \textbf{1 \\ 1 & *"), "never ends"), (r"\begin{matrix}" * 40, "nest 16")],
    ids=lambda value: value[-20:],
)  # fmt: skip
def test_what_is_refused(text, message):
    with pytest.raises(cs.InputError, match=message):
        read(text)


def test_an_undefined_star_can_be_named():
    assert read(within("matrix", body(star=r"\s")), star=r"\s") == TALL
