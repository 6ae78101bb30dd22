import csv
import io
import shlex
import shutil
from pathlib import Path

import model
import pytest
from matplotlib.image import imread

import cachesim as cs
from cachesim.cli.main import COMMANDS
from cachesim.kernel.backend import current_backend

LIBRARY, ARRAYS = model.DATA / "library", model.DATA / "arrays"
FILES = sorted(LIBRARY.iterdir())


def test_the_main_job(cli):
    found = cli("run", "scheme_b(g=2, m=2)", LIBRARY, "--out", "out", "--json").json
    array, files = cs.scheme_b(2, 2).pda.array.tolist(), [path.read_bytes() for path in FILES]
    sent = sum(map(len, model.slots(array, files, range(8))))
    expected = {"K": 8, "F": 16, "Z": 8, "S": 16, "load": "1", "memory_ratio": "1/2", "gain": "4", "decoded": 8}
    expected |= {"slots_sent": 16, "sent_bytes": sent, "measured_load": sent / max(map(len, files))}
    assert found.items() >= {**expected, "backend": current_backend()}.items()
    assert len(found["cache_bytes"]) == 8 and {"place", "deliver", "decode"} <= set(found["seconds"])
    assert [Path(f"out/user-{k}", path.name).read_bytes() for k, path in enumerate(FILES, 1)] == files


def test_a_flipped_bit_gives_status_1(cli, flip_bit):
    flip_bit(1)
    assert cli("run", "cyclic(2)", "--json", status=1).json["failed"] == [1, 4]
    assert "users 1, 4" in cli("run", "cyclic(2)", status=1).out
    assert cli("simulate", "cyclic(2)", "--trials", 3, "--json", status=1).json["results"][0]["failures"] == 1


def test_demands(cli):
    Path("d.txt").write_text("2\n2\nchord.wav\n")
    for demand in ("2,2,1", "d.txt", "gray-code.json,2,chord.wav"):
        assert cli("run", "mn(3,1)", LIBRARY, "--demand", demand, "--json").json["demand"] == [2, 2, 1]
    assert cli("run", "mn(5,1)", "--files", 2, "--json").json["demand"] == [1, 2, 1, 2, 1]
    assert cli("run", "mn(3,1)", "--demand", "zipf:99", "--prune", "--json").json["slots_sent"] == 2


def test_explain_is_example_1(cli):
    out = cli("run", ARRAYS / "example-1.txt", "--explain").out
    for line in ("slot 1 = A3 ⊕ D1", "slot 4 = C4 ⊕ D2", "user 1 caches packets 1, 4", "A2 = slot 2 ⊕ B4"):
        assert line in out
    assert "--explain is for" in cli("run", "mn(14,7)", "--explain").err


@pytest.mark.parametrize("scheme", ["mn(300,1)", "group(product(cyclic(2), cyclic(3)), 40)"])
def test_a_run_fits_one_screen(cli, scheme):
    lines = cli("run", scheme, "--files", 3).out.splitlines()
    assert len(lines) <= 20 and max(map(len, lines)) < 240


def test_info_at_any_size(cli):
    assert cli("info", "mn(34,15)", "--json").json["F"] == 1855967520
    assert cli("info", "mn(70,30)", "--json").json["F"] == "55347740058143507128"
    assert "55347740058143507128" in cli("info", "mn(70,30)").out
    assert "2^6313.6" in cli("info", "scheme_c(q=11,z=5,m=713)").out
    assert len(cli("info", "mn(20000,10000)", "--json").json["F"]) == 6019
    assert cli("info", "product(cyclic(2), cyclic(3))", "--json").json["Z"] == [16] * 4 + [20] * 8
    assert "1/2 for 4 users, 5/8 for 8 users" in cli("run", "product(cyclic(2), cyclic(3))").out


def test_build_and_read_back(cli, monkeypatch):
    text = cli("build", "cyclic(2)").out
    assert text == (ARRAYS / "example-1.txt").read_text()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    cli("build", "-", "-o", "my array (1).csv")
    assert cli("info", "my array (1).csv", "--json").json["S"] == 4
    assert cli("info", "product('my array (1).csv', m=2)", "--json").json["F"] == 16


def test_check(cli):
    good, bad = (
        cli("check", "lift(mn(5,3))", "--json").json,
        cli("check", ARRAYS / "broken.csv", "--json", status=1).json,
    )
    assert good.items() >= {"decodable": True, "is_pda": True, "violations": [], "regular": 3, "condition1": 3}.items()
    assert bad["violations"][0].items() >= {"condition": "C3", "user": 2, "packet": 3, "lacks": 1}.items()
    assert "user 2 cannot decode packet 3" in cli("run", ARRAYS / "broken.csv", status=1).err
    Path("t").write_text("0 1 0\n1 0 0\n")
    turned = cli("check", "t")
    assert "--transpose" in turned.out and "assumed that 0 is a star" in turned.err
    assert cli("check", "t", "--transpose", "--json").json["is_pda"]
    assert "This is a sample" in cli("check", "scheme_b(2, 99)", "--sample", 2).out


def test_outputs_inside_the_library(cli):
    shutil.copytree(LIBRARY, "lib")
    for _ in range(2):
        cli("place", "mn(3,1)", "lib", "--out", "lib/caches")
        cli("deliver", "mn(3,1)", "lib", "--demand", "8,8,1", "--prune", "--out", "lib/air.bin")
    cli("decode", "lib/caches/user-2.cache", "lib/air.bin", "--out", "got")
    assert Path("got").read_bytes() == FILES[7].read_bytes()
    assert "one of the library's files" in cli("deliver", "mn(3,1)", "lib", "--out", "lib/primes.txt", status=2).err
    assert (
        "one of the inputs"
        in cli("decode", "lib/caches/user-2.cache", "lib/air.bin", "--out", "lib/air.bin", status=2).err
    )
    assert [cli("run", "mn(3,1)", "lib", "--out", "lib", "--json").json["files"] for _ in range(2)] == [8, 8]


def test_simulate(cli):
    found = cli("simulate", "mn(4,1)", "--demand", "all", "--prune", "--json").json["results"][0]
    assert found.items() >= {"trials": 256, "failures": 0, "mean_load": 45 / 32, "exact_load": "45/32"}.items()
    assert "counted only" in cli("simulate", "mn(4,1)", "--count-only").out
    traced = cli("simulate", "mn(4,1)", "--trace", model.DATA / "traces/synthetic.csv", "--files", 200, "--json").json
    assert traced["trace"] == {"requests": 3000, "skipped_share": 0} and traced["results"][0]["trials"] == 750
    Path("p.csv").write_text("item,weight\nred,1\ngreen,0\n")
    popular = cli("simulate", "mn(4,1)", "--demand", "p.csv", "--prune", "--json").json["results"][0]
    assert (popular["files"], popular["max_load"]) == (2, 0.75)
    partly = cli("simulate", "mn(40,20)", "mn(40,1)", "--trials", 3, "--json", status=2)
    assert len(partly.json["results"]) == 1 and "--max-cells" in partly.err


def test_compare_in_every_format(cli):
    rows = cli("compare", "--users", 24, "--memory", "75%", "--json").json["rows"]
    assert rows[0].items() >= {"K": 24, "memory_ratio": "3/4", "load": "6/19"}.items()
    table = list(csv.DictReader(io.StringIO(cli("compare", "--users", 24, "--memory", "3/4", "--format", "csv").out)))
    assert [row["scheme"] for row in table] == [row["scheme"] for row in rows]
    latex = cli("compare", "--users", 24, "--memory", 0.75, "--format", "latex", "--all").out
    assert r"{Scheme B ($g=6$, $m=1$)} & $3/4$ & $1.000$ & $6.000$ & $24$" in latex
    assert (
        r"MN scheme~\cite{maddahali2014fundamental}" in cli("compare", "--users", 4, "--format", "latex", "--cite").out
    )
    assert "--format latex" in cli("compare", "--users", 4, "--cite", status=2).err
    assert "more rows" in cli("compare", "--users", 60, "--all").err


@pytest.mark.parametrize("who", ["--users 7 --memory 0.37", "--group 3:1/3 --group 4:1/2"])
def test_the_plans_command_can_be_pasted(cli, who):
    arguments = ["plan", *who.split(), "--file-size", "64KiB"]
    ran = cli(*shlex.split(cli(*arguments).out.splitlines()[-1])[1:], "--json").json
    assert ran["decoded"] == 7 and ran["load"] == cli(*arguments, "--json").json["rows"][0]["load"]


@pytest.mark.parametrize(
    "line",
    ["simulate mn(4,1) cyclic(2) --prune", "simulate mn(4,1) --sweep zipf=0,1",
    "simulate mn(4,1) --sweep files=2,4 --trials 1",
     "compare --users 12 --memory 1/3", "compare --users 1", "plan --users 6 --memory 0.4 --file-size 9KiB",
     "plan --users 2 --memory 1 --file-size 9KiB", "bench mn(4,2) --packets 64 --working-set 1MiB --samples 1"],
)  # fmt: skip
def test_plots(cli, line):
    cli(*line.split(), "--plot", "p.png")
    assert imread("p.png")[..., :3].std() > 0.03


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(cli, command):
    assert f"  cachesim {command}" in cli(command, "--help").out.partition("Example")[2]


def test_version_and_schemes(cli):
    assert cli("--version").out.startswith(f"cachesim {cs.__version__} ")
    assert "scheme_c(q, z, m)" in cli("schemes").out
    assert all(entry["source"] and entry["range"] for entry in cli("schemes", "--json").json["families"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [("run mn(4,2) --demand 1,2", "2 files, but the scheme has 4 users"),
     ("run mn(2,1) --demand 0,1", "1 to 2, got 0"), ("run mn(2,1) --demand 1,3", "got 3"),
     ("run mn(2,1) nowhere", "nowhere: no such file"), ("run mn(2,1) empty", "no files"),
     ("run nope(1)", "unknown family"), ("run mn(5,7)", "got K=5, t=7"), ("run mn(34,15)", "1855967520"),
     ("run mn(70,30)", "55347740058143507128"), ("run missing.csv", "missing.csv: no such file"),
     ("run empty", "directory"), ("run mn(2,1) --demand unifrom", "not a model"),
     ("run mn(2,1) --demand zipf:x", "exponent"), ("run mn(2,1) --files 0", "at least 1"),
     ("run mn(2,1) --file-size 3XB", "64KiB"), ("run mn(2,1) --file-size 9TB", "--max-memory"),
     ("run mn(2,1) --threads 0", "at least 1"), ("run mn(2,1) file --files 2", "cannot be used with"),
     ("run mn(2,1) --out file", "file"), ("run mn(2,1) --seed -1", "seed"),
     ("run mn(4,2) --max-cells 5", "limit of 5"), ("run mn(2,1) --transpose", "none is named"), ("run", "SCHEME"),
     ("run mn(2,1) --bogus", "--bogus"), ("frobnicate", "frobnicate"), ("build mn(2,1) -o a.doc", "must end in"),
     ("check mn(2,1) --sample 0", "at least 1"), ("check mn(99999,50000) --sample 1", "too large to sample"),
     ("check mn(40,20)", "--sample"), ("decode file file --out x", "not a cache file"),
     ("place mn(2,1) file --out file/x", "file"), ("simulate mn(2,1) mn(3,1)", "same K"),
     ("simulate mn(20,1) --demand all", "at most"), ("simulate mn(2,1) --trials 0", "at least 1"),
     ("simulate mn(2,1) --trials 99999999999999", "--max-memory"), ("simulate mn(2,1) --sweep x=1", "--sweep"),
     ("simulate mn(2,1) --plot a.doc", ".png"), ("simulate mn(2,1) --trace nowhere", "no such file"),
     ("simulate mn(2,1) --scheduler bogus://x", "cannot reach"), ("compare --users 0", "at least 1"),
     ("compare --users 20001", "20000"), ("compare --users 4 --memory 2", "0 to 1"),
     ("plan --file-size 1MB", "--users"), ("plan --users 4 --memory 0.5 --file-size 10", "--min-packet"),
     ("plan --group 8 --file-size 1MB", "8:1/2"), ("bench mn(3,3)", "sends nothing"),
     ("bench --packets 0", "at least 1")],
)  # fmt: skip
def test_bad_input_gets_one_message_and_status_2(cli, line, cause):
    Path("empty").mkdir()
    Path("file").write_text("x")
    found = cli(*line.split(), status=2)
    errors = [text for text in found.err.splitlines() if not text.startswith("note: ")]
    assert not found.out and len(errors) == 1 and errors[0].startswith("error: ") and cause in errors[0]


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "distributed", None)
    assert "dask[distributed]" in cli("simulate", "mn(2,1)", "--scheduler", "tcp://127.0.0.1:1", status=2).err


def test_only_decode_explains_the_order_of_its_files(cli):
    Path("file").write_bytes(b"coded caching")
    cli("place", "mn(2,1)", "file", "--out", ".")
    cli("deliver", "mn(2,1)", "file", "--out", "air")
    not_a_cache = "error: air is a broadcast file, not a cache file"
    not_a_broadcast = "error: user-1.cache is a cache file, not a broadcast file"
    hint = "; decoding takes the cache first, then the broadcast"
    assert cli("decode", "air", "user-1.cache", "--out", "x", status=2).err == f"{not_a_cache}{hint}\n"
    assert cli("decode", "user-1.cache", "user-1.cache", "--out", "x", status=2).err == f"{not_a_broadcast}{hint}\n"
    assert cli("receive", "air", "--out", "x", status=2).err == f"{not_a_cache}\n"
    pytest.importorskip("raptorq")
    assert cli("send", "user-1.cache", status=2).err == f"{not_a_broadcast}\n"
