import io
import json
import random

import model
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy.io import savemat

import cachesim as cs
from cachesim.formats.arrays.read import parse_array

CLEAN = "* * 3 1\n2 * * 4\n1 3 * *\n* 2 4 *\n"


def spelled(star="*", labels="1234", array=model.EXAMPLE_1):
    return [[labels[cell - 1] if cell else star for cell in row] for row in array]


def joined(rows, between=" ", end="\n"):
    return end.join(between.join(row) for row in rows) + "\n"


def framed(rows, corner, top, left):
    rows = [[name, *row] for name, row in zip(left, rows, strict=True)] if left else rows
    return [[*corner, *top], *rows] if top else rows


def read(text, **options):
    return parse_array(text if isinstance(text, bytes) else text.encode(), **options).array.array.tolist()


def workbook(rows, first=(1, 1)):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for j, row in enumerate(rows, first[0]):
        for k, cell in enumerate(row, first[1]):
            book.active.cell(j, k, int(cell) if cell.isdigit() else cell or None)
    book.save(stream)
    return stream.getvalue()


def saved(save, value):
    save(stream := io.BytesIO(), value)
    return stream.getvalue()


SYNTAXES = {
    "text": joined,
    "padded": lambda rows: joined(rows, "   ", "  \n\n"),
    "csv": lambda rows: joined(rows, ","),
    "quoted csv": lambda rows: joined([[f'"{cell}"' for cell in row] for row in rows], ",", "\r\n"),
    "semicolons": lambda rows: joined(rows, ";"),
    "tsv": lambda rows: joined(rows, "\t"),
    "markdown": lambda rows: "| " + joined([rows[0], ["---"] * len(rows[0]), *rows[1:]], " | ", " |\n| ")[:-1] + " |",
    "json": json.dumps,
    "python": lambda rows: f"P = {rows!r}  # mine",
    "latex": lambda rows: (
        "So\n\\begin{bmatrix}\n"
        + joined(rows, " & ", " \\\\\n").replace("{", r"\{").replace("}", r"\}")
        + "\\end{bmatrix}"
    ),
    "xlsx": workbook,
}
STARS = ["*", r"\ast", r"\star", "∗", "★", "＊", "-", "x", "X", "null", "NaN", "", "-1", "0"]
LABELS = ["1234", "0123", ["1.0", "2.0", "3.0", "4.0"], "abcd", ["(1,2)", "(1, 3)", "(2,1)", "(10,1)"],
          ["[0, 1]", "[0, 2]", "[1, 0]", "[1, 2]"], ["{1,2}", "{3,1}", "{2,3}", "{3, 4}"], ["s1", "s2", "s3", "s10"],
          ["alpha", "beta", "delta", "gamma"]]  # fmt: skip


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_every_star_and_label_in_every_syntax(syntax):
    for star in STARS:
        for labels in LABELS if syntax != "xlsx" else LABELS[:2]:
            if (star, labels) != ("0", "0123") and (star or syntax not in ("text", "padded")):
                text = SYNTAXES[syntax](spelled(star, labels))
                assert read(text) == model.EXAMPLE_1, text


FRAMES = [
    ([], ["u1", "u2", "u3", "u4"], None), ([], ["User 1", "User 2", "User 3", "User 4"], None), ([], "1234", None),
    ([], "0123", None), ([], "ABCD", None), ([], None, "1234"), ([], None, ["p1", "p2", "p3", "p4"]),
    ([""], "1234", "1234"), ([""], "0123", "0123"), (["j/k"], "1234", "1234"), ([""], "ABCD", "1234"),
    (["packet"], ["user1", "user2", "user3", "user4"], "1234"), ([""], "1234", ["12", "13", "24", "34"]),
    ([""], ["User 1", "User 2", "User 3", "User 4"], ["Packet 1", "Packet 2", "Packet 3", "Packet 4"]),
    ([""], "1234", ["(1,2)", "(1,3)", "(2,4)", "(3,4)"]), ([], None, ["row1:", "row2:", "row3:", "row4:"]),
]  # fmt: skip


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("star", ["*", "0", ""])
def test_headers_in_every_syntax(syntax, star):
    for corner, top, left in FRAMES if star or syntax not in ("text", "padded") else ():
        if star or left != ["12", "13", "24", "34"]:  # with an empty corner and empty stars, that is an array
            text = SYNTAXES[syntax](framed(spelled(star), corner, top, left))
            assert read(text) == model.EXAMPLE_1, text


@pytest.mark.parametrize(
    "text",
    ["Example 1\n" + CLEAN, "A (4,4,2,4) PDA, from the paper\n\n" + CLEAN, "My own small array\n" + CLEAN,
     "Table 1 - a 4 x 4 array\n" + CLEAN + "\nSource: our paper\n", "# K=4\n% F=4\n" + CLEAN, "P =\n\n" + CLEAN,
     "Example,,,\n,,,\n" + CLEAN.replace(" ", ",") + ",,,\n", "sep=;\n" + CLEAN.replace(" ", ";"),
     CLEAN.replace(" ", ",").replace("\n", ",\n"), CLEAN.replace(" ", "\t\t"), CLEAN.replace(" ", "\xa0"),
     CLEAN.replace("\n", "\r"), CLEAN.replace("\n", ";\n"), CLEAN.replace(" ", ", "),
     "*;*;3,0;1,0\n2,0;*;*;4,0\n1,0;3,0;*;*\n*;2,0;4,0;*", "* * 3 1 / 2 * * 4 / 1 3 * * / * 2 4 *",
     "* * 3 1; 2 * * 4; 1 3 * *; * 2 4 *", "* * 2,1 1,1\n1,2 * * 2,2\n1,1 2,1 * *\n* 1,2 2,2 *",
     "[0, 0, 3, 1],\n[2, 0, 0, 4],\n[1, 3, 0, 0],\n[0, 2, 4, 0]", str(np.array(model.EXAMPLE_1)),
     repr(np.array(model.EXAMPLE_1, np.uint8)),
     f"import numpy as np\nK = [4]\nP = np.array({model.EXAMPLE_1})\nprint(P)",
     "[[*, *, 3, 1], [2, *, *, 4], [1, 3, *, *], [*, 2, 4, *],]",
     json.dumps({"K": 4, "array": model.EXAMPLE_1}, indent=1),
     "((None, None, (2, 1), (1, 1)), ((1, 2), None, None, (2, 2)),\n"
     " ((1, 1), (2, 1), None, None), (None, (1, 2), (2, 2), None))",
     "users = [1, 2, 3, 4]\n" + CLEAN, "K=4, F=4 (Z=2)\n" + CLEAN.replace("*", "0"),
     "% mine\nP = [0 0 3 1; 2 0 0 4; ...\n 1, 3, 0, 0 % third\n 0 2 4 0];\ndisp(P)",
     "[NaN NaN 3 1;2 NaN NaN 4;1 3 NaN NaN;NaN 2 4 NaN]", "P = {'*','*',3,1; 2,'*','*',4; 1,3,'*','*'; '*',2,4,'*'};",
     "Intro text\n\n| | | | |\n|:-:|:-:|:-:|:-:|\n|\\*|\\*|**3**|`1`|\n|2|$\\ast$|*|4|\n|1|3|*|*|\n|*|2|4|*|\n\nAfter.",
     "+---+---+---+---+\n| * | * | 3 | 1 |\n+---+---+---+---+\n| 2 | * | * | 4 |\n+---+---+---+---+\n"
     "| 1 | 3 | * | * |\n| * | 2 | 4 | * |",
     r"""We have 50\% cached. % \begin{array}{c} not this
\begin{table}\begin{tabular}[t]{|c||*{4}{c|}} \hline
 & \multicolumn{4}{c}{Users} \\ \cline{2-5}
$j \backslash k$ & 1 & 2 & 3 & 4 \\ \hline\hline
1 & $*$ & $\ast$ & \textbf{3} & {\color{red} 1} \\[2pt] % a & comment
2 & \textcolor{blue}{$\mathbf{2}$} & $\star$ & * & \cellcolor[gray]{0.9}4 \\
\rowcolor{gray} 3 & {1} & {\bf 3} & * & * \\
4 & * & \boxed{2} & 4 & * \\ \hline
\end{tabular}\caption{A PDA}\end{table}""",
     r"$$P=\bordermatrix{~&1&2&3&4\cr 12&*&*&3&1\cr 13&2&*&*&4\cr 24&1&3&*&*\cr 34&*&2&4&*\cr}$$",
     r"\left(\begin{array}{cccc}*&*&3&1\\2&*&*&4\\1&3&*&*\\*&2&4&*\end{array}\right)",
     r"*&*&3&1\\ 2&*&*&4\\ 1&3&*&*\\ *&2&4&*"],
)  # fmt: skip
def test_as_people_write_it(text):
    assert read(text) == model.EXAMPLE_1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert read(("Matrice étudiée\r\n" + joined(spelled("–"), ";", "\r\n")).encode(encoding)) == model.EXAMPLE_1


@pytest.mark.parametrize("star", ["*", 0, None])
def test_what_pandas_and_numpy_write(star):
    frame = pd.DataFrame([[cell or star for cell in row] for row in model.EXAMPLE_1])
    for table in (frame, frame.add_prefix("user "), frame.add_prefix("u").add_prefix("W", axis=0)):
        excel = saved(lambda stream, table: table.to_excel(stream), table)
        for text in (table.to_csv(), table.to_csv(index=False), table.to_string(), table.to_latex(), excel):
            assert read(text) == model.EXAMPLE_1, text
    assert read(saved(np.savetxt, np.array(model.EXAMPLE_1))) == model.EXAMPLE_1


def test_binary_files():
    array = np.array(model.EXAMPLE_1)
    with_nan, cells = (
        np.where(array, array, np.nan),
        np.array([[c or "*" for c in row] for row in model.EXAMPLE_1], object),
    )
    for value in (array, array - 1, with_nan, np.asfortranarray(array, ">i2"), np.array(spelled())):
        assert read(saved(np.save, value)) == model.EXAMPLE_1
    for value in (with_nan, cells):
        assert read(saved(savemat, {"K": 4, "P": value})) == model.EXAMPLE_1
    assert read(workbook([["My array"], [], *spelled()], first=(3, 2))) == model.EXAMPLE_1


@pytest.mark.parametrize("star", ["*", "0", ""])
@pytest.mark.parametrize("K", [2, 3, 4, 9])
def test_mn_k_1_is_not_taken_for_its_own_header(K, star):
    array = model.mn(K, 1)
    assert read(joined(spelled(star, [*map(str, range(1, 99))], array), ",")) == array


@settings(max_examples=400)
@given(model.pdas(), st.sampled_from(["*", "0"]), st.sampled_from(["text", "csv", "tsv", "json", "latex", "markdown"]))
def test_any_pda_reads_as_itself(array, star, syntax):
    assert read(SYNTAXES[syntax](spelled(star, [*map(str, range(1, 99))], array))) == array


@settings(max_examples=400)
@given(model.pdas().filter(lambda array: len(array) > 1), st.randoms(use_true_random=False))
def test_a_damaged_array_is_never_misread_in_silence(array, rng):
    rng.choice(array)[rng.randrange(len(array[0]))] = rng.randint(0, 4)
    try:
        found, notes, _ = parse_array(joined(spelled("*", [*map(str, range(1, 99))], array)).encode())
    except cs.InputError as error:
        assert "--header none" in str(error) or "--star" in str(error)
        return
    assert model.renamed(found.array.tolist()) == model.renamed(array) or any("took" in note for note in notes)


@pytest.mark.parametrize(
    ("data", "message"),
    [("* * 3 1\n2 * *\n1 3 * *\n* 2 4 *", "line 2 has 3 cells, but line 1 has 4"),
    ("* * 3\n" + CLEAN[8:], "line 1 has 3"),
     ("0 0 3\n" + CLEAN[8:].replace("*", "0"), "line 1 has 3"), (CLEAN + "1 2\n", "line 5 has 2"),
     ("[[0, 1],\n [1]]", "line 2 has 1|line 1 has 2"), ("P = [0 1;\n1 0", "line 1 is never closed"),
     ("*,1,2\n1,,3\n2,3,*", "line 2, cell 2 is empty"), ("* 1 x\n1 * 3\nx 3 *", "line 1, cell 3: x could be"),
     ("0,0,3,1\n2,0,,4\n1,3,0,0\n0,2,4,0", "line 2, cell 3 is empty, but 0"), ("user1,user2,user3", "no array below"),
     ("u1 u2 u3 total\n* 1 2 3\n1 * 3 4\n2 3 * 5", "column 4 is headed 'total'"),
     ("* 1.5\n1.5 *", "must be whole"), ("* 1 ...\n1 * ...", "abridged"), ("* 1\n1 *2", "separator missing"),
     ("a b c\n* d e\nd * f\ne f *", "line 1 has no star.*--header"), ("", "no array"), ("\n ,, \n", "no array"),
     ("A = [0 1; 1 0];\nB = [0 2; 2 0];", "1: A at line 1.*\n  2: B at line 2"),
     ("\\begin{matrix}*&1\\\\1&*\\end{matrix}\n" * 2, "holds 2 arrays"), ("\\begin{array}{cc} * & 1", "never ends"),
     ("x\n\\begin{matrix}\n*&1&2\\\\\n1&*&3\\\\\n2&3\n\\end{matrix}", "line 5 has 2"),
     ("|*|1|\n|--|--|\n|1|*|\n\n|*|2|\n|--|--|\n|2|*|", "1: line 1.*\n  2: line 5"), ('{"a": 1}', "one list of rows"),
     ("[" * 5000, "nest 16"), ("[" * 40 + "]" * 40, "nest 16"), ("* " + "7" * 2000, "a cell may have 1000"),
     (b"\x89PNG\r\n\x1a\n\0\0\0\r", "binary"), (saved(np.save, np.array([[None]])), "pickled"),
     (saved(np.save, np.ones((3, 3)))[:-1], "71 bytes follow"), (saved(np.save, np.ones(3)), "shape"),
     (workbook([["*", "=1+1"], ["2", "*"]]), "row 1, cell 2"), (b"PK\x03\x04junk", "not an .xlsx"),
     (b"MATLAB 7.3 MAT-file", "-v7"), (saved(savemat, {"A": np.eye(2), "B": np.eye(2)}), "A.*\n.*B")],
    ids=lambda value: repr(value)[:30],
)  # fmt: skip
def test_what_is_refused(data, message):
    with pytest.raises(cs.InputError, match=message):
        read(data)


def test_overrides_and_notes(tmp_path, caplog):
    assert read("9 1\n1 9", star="9") == read("x 1\n1 *", star="x") == [[0, 1], [1, 0]]
    assert read(",1\n1,\n,", star="") == [[0, 1], [1, 0], [0, 0]]
    assert read("1 2\n* 1\n1 *", header="none") == [[1, 2], [0, 1], [1, 0]]
    assert read("a b c\n* d e\nd * f\ne f *", header="row") == model.mn(3, 1)
    assert read("* w x\nw * y\nx y *") == model.mn(3, 1)
    with pytest.raises(cs.InputError, match="no cell is '7'"):
        read(CLEAN, star="7")
    (tmp_path / "a").write_text("-1 0 0\n0 -1 -1\n".replace("0 0", "0 1").replace("0 -1 -1", "2 -1 -1"))
    assert cs.read_pda(tmp_path / "a", transpose=True).array.tolist() == [[0, 3], [1, 0], [2, 0]]
    assert "assumed that -1 is a star" in caplog.text
    with cs.use_limits(max_memory=1000), pytest.raises(cs.LimitError, match="the most that is parsed"):
        cs.read_pda(tmp_path / "a")


def survives(data):
    try:
        assert parse_array(data).array.array.ndim == 2
    except cs.InputError as error:
        assert str(error)


PIECES = [
    *"*0123x-,;|&\t\n []{}()\"'%#$=/.²٣⎛│─•", "\\\\", r"\begin{array}{cc}", r"\end{array}", r"\bordermatrix{", "---",
    "P = ", "ab", r"\def", r"\newcommand", r"\let", r"\x", "#1", r"\multicolumn{2}", r"\multirow{-2}", r"\Block{2-2}",
    r"\hline", r"\tikz", r"\node", "^T", r"\begin{blockarray}{c(c)}", r"\begin{block}", r"\end{block}", r"\textcolor",
    r"\begin{pNiceMatrix}[last-col]", r"\kern", ".T", "np.array(", "[[0,1],[1,0]]", ">>> ", "Out[1]=", "(3)", "01",
    "Columns 1 through 2\n",
]  # fmt: skip
SAMPLES = [SYNTAXES[name](framed(spelled(), [""], "ABCD", "1234")) for name in SYNTAXES] + [saved(np.save, np.eye(3))]


@settings(max_examples=settings().max_examples * 10)
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map(lambda pieces: "".join(pieces).encode()))
def test_fuzz_any_bytes(data):
    survives(data)


def mutated(data, rng):
    data = bytearray(data if isinstance(data, bytes) else data.encode())
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data))
        data[at : at + rng.randint(0, 2)] = rng.choice([rng.randbytes(1), rng.choice(PIECES).encode(), b""])
    return bytes(data)


@settings(max_examples=settings().max_examples * 10)
@given(st.sampled_from(SAMPLES), st.integers())
def test_fuzz_damaged_files(sample, seed):
    survives(mutated(sample, random.Random(seed)))


@settings(max_examples=settings().max_examples // 10)
@given(st.integers(128, 247), st.integers(0, 255))
def test_fuzz_mat_files(at, value):
    data = bytearray(saved(savemat, {"P": np.eye(3)}))
    data[at] = value
    survives(bytes(data))


def test_a_mat_file_that_crashes_scipy():
    data = bytearray(saved(savemat, {"P": np.eye(3)}))
    data[176] = 0  # the type of the numbers
    with pytest.raises(cs.InputError, match="damaged"):
        read(bytes(data))
