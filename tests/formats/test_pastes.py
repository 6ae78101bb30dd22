"""Arrays from code, consoles, PDFs and workbooks, and files that hold several."""

import io
import json

import model
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import cachesim as cs
from cachesim.formats.arrays.read import parse_array

P = model.mn(4, 2)
SMALL = model.mn(3, 1)
TURNED = [list(column) for column in zip(*P, strict=True)]
FLAT = [cell for row in P for cell in row]


def lines(array=P, star="*", form="{}", between=" ", cell="{}"):
    return [form.format(between.join(cell.format(s) if s else star for s in row)) for row in array]


def text(*arguments, **options):
    return "\n".join(lines(*arguments, **options)) + "\n"


def matlab(array):
    return "[" + "; ".join(lines(array, "0")) + "]"


def with_line(number, form, rows=None):
    rows = rows or lines()
    return "\n".join(form.format(row) if j == number else row for j, row in enumerate(rows))


def read(data, **options):
    return parse_array(data if isinstance(data, bytes) else data.encode(), **options).array.array.tolist()


def saved(save, *values, **options):
    save(stream := io.BytesIO(), *values, **options)
    return stream.getvalue()


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    return saved(book.save)


STARRED = [[s or "*" for s in row] for row in P]
WOLFRAM = str(P).replace("[", "{").replace("]", "}")
CODE = [
    f"P = np.array({TURNED}).T", f"P = np.transpose({TURNED})", f"P = np.array({TURNED}, dtype=int).transpose()",
    f"P = {TURNED}\nP = list(map(list, zip(*P)))", f"P = np.array({TURNED})\nP = P.T\nK, F = P.shape",
    f"def mine():\n    return {P}\n", f"P: list[list[int]] = {P}", f"cs.check({P})", f"P = Matrix({P})",
    f"P = matrix(ZZ, 6, 4, {FLAT})", f"np.array({FLAT}).reshape(6, -1)", f"pd.DataFrame({P}, columns=list('abcd'))",
    f"pd.DataFrame({dict(zip('abcd', TURNED, strict=True))})", "s = None\nP = " + str(STARRED).replace("'*'", "s"),
    "P = " + str(STARRED).replace("*", "\\ast"), str([np.array(row) for row in P]), str(np.array(STARRED)),
    str([[np.int32(s) for s in row] for row in P]), str([[np.float64(s or "nan") for s in row] for row in P]),
    str([[frozenset({np.int64(s), 9}) if s else "*" for s in row] for row in P]),
    text(P, "'*'", "[{}]", ", ", "np.int64({})"), text(P, "None", "({}),", ", ", "({}, 1)"),
    f">>> P = np.array({P})\n>>> P\n{np.array(P)!r}\n>>> ", f">>> print(P)\n{np.array(P)}\n",
    f"In [2]: P\nOut[2]: \n{np.array(P)!r}\n\nIn [3]: ", f"In [1]: P = [{P[0]},\n   ...: {str(P)[15:]}",
    f"P = {matlab(TURNED)}';", f"K = 4; P = transpose({matlab(TURNED)});", f"P = {matlab(TURNED)};\nP = P.'; % mine",
    f">> P = {matlab(P)}\n\nP =\n\n{text(P, '0')}\n>> ", f"julia> P\n6×4 Matrix{{Int64}}:\n{text(P, '0')}",
    f"In[3]:= P\n\nOut[3]= {WOLFRAM}", "P = " + WOLFRAM.replace("0", r"\[Star]") + " // MatrixForm",
    "Transpose[" + str(TURNED).replace("[", "{").replace("]", "}") + "]", f"int P[6][4] = {WOLFRAM};",
    f"Out[4]//MatrixForm=\n{text()}", f"sage: P\n{text(P, '0', '[{}]')}", json.dumps({"mine": {"P": P}}),
    "> P\n     [,1] [,2] [,3] [,4]\n" + "\n".join(f"[{j},] {row}" for j, row in enumerate(lines(P, "NA"), 1)),
    pd.DataFrame(P).to_json(orient="records"), pd.DataFrame(P).to_json(orient="split"),
]  # fmt: skip
BATCHES = "P =\n\n Columns 1 through 3:\n\n{}\n Column 4:\n\n{}".format(
    text([row[:3] for row in P], "0"), text([row[3:] for row in P], "0")
)
PASTES = [
    BATCHES, text(form="⎢{}⎥"), text(form="\uf8ef {} \uf8fa"), with_line(2, "P1 = {} , (12)"),
    with_line(5, "{} . (A.2)"), with_line(0, "P = {}"),
    "(cid:18)\n" + text() + "(cid:19)\n(4a)", "┌     ┐\n" + text(form="│ {} │") + "└     ┘",
    "╔═══╤═══╗\n" + "╟───┼───╢\n".join(lines(form="║ {} ║\n", between=" │ ")) + "╚═══╧═══╝", text(form="> {}"),
    "ans =\n\n  6×4 cell array\n\n" + text(P, "{0×0 double}", between="  ", cell="{{[ {}]}}"), text(between=" & "),
    "\n".join(f"{row[:3]} | {row[4:]}" for row in lines()),
    "   | 1 2 3 4\n---+--------\n" + "\n".join(f"{j}0 | {row}" for j, row in enumerate(lines(), 1)),
    text(P[:3]) + "\n" + text(P[3:]), "4 6 3 4\n" + text(), text() + "u1 u2 u3 u4", text() + "1 2 3 4",
    with_line(1, "\x1b[31m{}\x1b[0m"), text(P, "\uf02a"), text(P, "&#42;", "| {} |", " | ", "<b>{}</b>"),
    *(with_line(0, "* * " + mark + " 2") for mark in ("*1*", "_1_", "<mark>1</mark>", "①", "❶", "1.")),
    "$ python a.py\n" + text() + "$ ", "\n".join(f"Row {j}: {row}" for j, row in enumerate(STARRED)),
    *(text(P, star) for star in ("#", "•", "·", "○", "■", "∅", "✓", ".", "_", "Inf", "+", "$\\circ$")),
]  # fmt: skip


@pytest.mark.parametrize("paste", CODE + PASTES, ids=lambda paste: ascii(paste[:24]))
def test_code_and_pastes(paste):
    assert read(paste) == P


@pytest.mark.parametrize(
    ("data", "message"),
    [(f"P = np.array({P}) + 1", "line 1.*never run"), (f"P = np.flipud({P})", "flipud"), (f"P = {P}[:3]", "never run"),
     (f"P = {P}\nP[0][0] = 3", "line 2"), (f"P = {P}\nP.append([0, 0, 0, 0])", "line 2"),
     (f"P = np.array({P})\nP = P[:, :3]", "line 2"), ("P = [[0, 1 + 1], [2, 0]]", "1 \\+ 1"),
     (f"P = {matlab(P)} + 1;", "never run"), (f"P = {matlab(P)};\nP(1, 1) = 3;", "line 2"),
     (f"P = fliplr({matlab(P)});", "fliplr"), (f"P = {TURNED}\nQ = zip(*P)", "holds 2 arrays"),
     (f">> P = {matlab(TURNED)};\n>> P'\nans =\n{text(P, '0')}", "holds 2 arrays"),
     (BATCHES.replace("Column 4", "Column 7"), "column 4 is next"), (BATCHES[:-3], "5 rows under line"),
     (with_line(0, "* * [1] 2"), "label 1 with a mark"), (with_line(0, "* * 1† 2"), "with a mark"),
     (with_line(0, "* * ~~1~~ 2"), "markup"), (with_line(0, "* * 01 2"), "one label or two"),
     (with_line(0, "• * 1 2"), "could be a star"), (text(P, "c"), "--star 'c'"), (text(P, "99"), "--star '99'"),
     (text() + "3 3 3 3", "line 7 .* has no star"), ("12 13 14 23\n" + text(), "--header row"),
     ("P^T =\n" + text(TURNED), "--transpose"), (str(dict(enumerate(P))), "neither a star nor a label"),
     (f"P = {matlab(TURNED)};\nQ = P';", "2: Q at line 2, K = 4"), (text() + "# next\n" + text(), "holds 2 arrays"),
     (text() + "T", "line 7 has 1 cell"), ("<table><tr><td>*</td></tr></table>", "HTML"),
     (workbook([["*", 1, 2], [1, None, "*"], [2, 3, "*"]], lambda sheet: sheet.merge_cells("A2:B2")), "covers 2")],
    ids=lambda value: "workbook" if isinstance(value, bytes) else ascii(value[-24:]),
)  # fmt: skip
def test_what_is_refused(data, message):
    with pytest.raises(cs.InputError, match=message):
        read(data)


def test_no_star_is_never_reported_without_a_hint():
    assert "--star" in parse_array(b"1 2\n3 4").notes[0]
    assert read(text(P, "9"), star="*") == [[s or 5 for s in row] for row in P]


def test_a_transpose_that_the_code_only_uses_gets_a_note():
    for code in (f"P = np.array({P})\nfor user in P.T: pass", f"P = {matlab(P)};\ndisp(P')"):
        array, notes, _ = parse_array(code.encode())
        assert array.array.tolist() == P and "--transpose" in notes[0]


def test_a_header_above_mn_k_1_with_zeros():
    assert read(pd.DataFrame(SMALL).to_csv(index=False)) == SMALL


def test_mat_files():
    assert read(saved(savemat, {"P": np.array(P, float)}, format="4")) == P
    assert read(saved(savemat, {"P": np.array(lines(between=""))})) == P
    assert read(saved(savemat, {"P": np.array(lines())}, format="4")) == P


def test_workbooks():
    def merge(sheet):
        for cells in ("A1:A2", "B1:C1", "D1:E1", "B3:C3"):
            sheet.merge_cells(cells)

    def format_far_away(sheet):
        sheet.cell(1_000_000, 9_000).font = openpyxl.styles.Font(bold=True)

    named = [["packet", "group 1", None, "group 2"], [None, 1, 2, 3, 4], *([j, *row] for j, row in enumerate(STARRED))]
    assert read(workbook(named, merge)) == P
    with cs.use_limits(max_memory="1GiB"):
        assert read(workbook(STARRED, format_far_away)) == P


SEVERAL = [
    f"P = {SMALL}\nQ = {P}", f"P = {matlab(SMALL)};\nQ = {matlab(P)};", text(SMALL) + "\n" + text(),
    f"P =\n{text(SMALL)}Q =\n{text()}", json.dumps({"P": SMALL, "Q": P}), saved(np.savez, P=SMALL, Q=P),
    "".join("\\begin{matrix}" + text(array, form="{}\\\\", between="&") + "\\end{matrix}" for array in (SMALL, P)),
    saved(savemat, {"P": SMALL, "Q": P}), workbook([*SMALL, [], ["Second array"], *P]),
]  # fmt: skip


@pytest.mark.parametrize("data", SEVERAL, ids=range(len(SEVERAL)))
def test_several_arrays_are_listed_and_one_is_chosen(data):
    with pytest.raises(cs.InputError, match=r"--array N.*\n  1: .*K = 3, F = 3.*\n  2: .*K = 4, F = 6"):
        read(data)
    assert [read(data, number=number) for number in (1, 2)] == [SMALL, P]


def test_a_faulty_array_does_not_hide_the_next(tmp_path):
    (tmp_path / "a").write_text(f"P = [0 1; 1];\nQ = {matlab(P)};")
    assert cs.read_pda(tmp_path / "a", array=2).array.tolist() == P
    with pytest.raises(cs.InputError, match="there is no array 3\n  1: P at line 1, cannot be read"):
        cs.read_pda(tmp_path / "a", array=3)


def test_a_named_column_that_is_empty_gets_a_note():
    assert "column headed 'user3', which is empty" in parse_array(b"user1,user2,user3\n*,1,\n1,*,").notes[-1]


def pmatrix(array):
    return r"\begin{pmatrix}" + r" \\ ".join(lines(array, between=" & ")) + r"\end{pmatrix}"


@pytest.mark.parametrize(
    "data",
    [
        *(pmatrix(TURNED) + mark for mark in (r"{}^\top", r"{^T}", r"\;^T", "~^T")),
        "array:\n" + text(P, "0", "- [{}]", ", "),
        f"A = {P}\nfor row in A:\n    print(row)\nrow = [1]\nrow[0] = 2",
    ],
)
def test_what_stands_around_the_rows(data):
    assert read(data) == P


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (r"\mathrm{Transpose}" + pmatrix(TURNED), "calls the array a transpose"),
        ("A <- matrix(c(" + ",\n".join(lines(P, "0", between=", ")) + "), 6, byrow = TRUE)", "line 1: .* is code"),
        ("A = [" + " ".join(map(str, TURNED)) + "]", "as columns"),
        ("A = [" + ";; ".join(lines(TURNED, "0", between="; ")) + "]", "as columns"),
        (f"A = {P}\nfor j, row in enumerate(A):\n    row[j % 4] = 1", "line 3: .* is code"),
        ("(2,1)  1\n(3,1)  2\n(1,2)  1\n(3,2)  3\n", "sparse matrix"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 2 1\n2 1 1\n", "Matrix Market"),
        ("* 1[^a]\n1 *\n", "remove its markup"),
    ],
)
def test_what_only_looks_like_rows_is_refused(data, message):
    with pytest.raises(cs.InputError, match=message):
        read(data)


def test_rows_named_like_users_are_noted():
    def notes(name):
        named = [f"{name} {k},{row}" for k, row in enumerate(lines(TURNED, between=","), 1)]
        return " ".join(parse_array("\n".join(named).encode()).notes)

    assert "--transpose" in notes("User")
    assert "--transpose" not in notes("Packet")


def test_only_closed_tags_are_markup():
    assert read("*,s<a>,s<b>\ns<a>,*,s<i>\ns<b>,s<i>,*\n") == SMALL
    assert read("*,<a>,<b>\n<a>,*,<i>\n<b>,<i>,*\n") == SMALL
    assert read("*,<b><i>1</i></b>,2\n1,*,3\n2,3,*\n") == SMALL
    with pytest.raises(cs.InputError, match="remove its markup"):
        read("*,<b>1,2\n1,*,3\n2,3,*\n")
