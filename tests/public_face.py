"""Describe the public face of the cachesim that is installed. `python public_face.py` prints it as JSON.

released/a302b12.json is what that release printed. Like the stored files of format 1, it is never made again.
"""

import contextlib
import inspect
import io
import json
import shlex
import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import cachesim as cs
from cachesim.cli.main import COMMANDS, main

DATA = Path(__file__).parent.parent / "data"
METHODS = ("Library.from_paths", "Library.from_bytes", "Library.random", "Server.deliver", "Cache.packet")
METHODS += ("Broadcast.slot", "PDA", "Server")
OF_THE_MACHINE = {"backend", "seconds", "throughput"}

# In this order, since later commands read what earlier ones wrote.
SAME_VALUES = (
    'run "scheme_b(g=2, m=2)" data/library',
    'run "mn(4, 1)" --demand 1,1,2,2 --prune',
    "run \"share(mn(4, 1), mn(4, 2), memory='3/8')\" data/library --demand zipf:0.8 --seed 5 --prune",
    'run "apart(mn(2, 1), mn(3, 1))" --files 3 --file-size 1001 --caches shared',
    'info "scheme_c(q=11, z=5, m=13)"',
    'info "product(cyclic(2), lift(mn(3, 2)))"',
    "info \"decentralized(5, '2/5', 100, seed=1)\"",
    "check data/arrays/broken.csv",
    "check data/arrays/example-1.tex",
    'check "scheme_b(3, 40)" --sample 5',
    'place "mn(4, 2)" data/library --out caches',
    'deliver "mn(4, 2)" data/library --demand 1,2,2,4 --prune --out air.broadcast',
    "decode caches/user-3.cache air.broadcast --out mine.bin",
    'simulate "mn(8, 4)" "scheme_b(2, 2)" --demand zipf:0.8 --prune --trials 50 --seed 3',
    'simulate "mn(4, 1)" --demand all --prune --count-only',
    'simulate "mn(4, 2)" --library data/library --trials 30 --sweep files=2,8 --out results.csv',
    'simulate "mn(6, 2)" --trace data/traces/synthetic.csv --files 20 --prune',
)
# A later release may find better schemes, and list more.
SAME_KEYS = (
    "schemes",
    "compare --users 12 --memory 1/3",
    "plan --users 24 --memory 1/3 --file-size 1MiB",
    "plan --group 4:1/2 --group 8:3/4 --file-size 1MiB",
)


def parameters(name):
    found = cs
    for word in name.split("."):
        found = getattr(found, word)
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(found).parameters.values()
    ]


def flags(command):
    """Each spelling of each option, and whether it takes a value."""
    options = import_module(f"cachesim.cli.{command}").command.params
    return {flag: not option.is_flag for option in options for flag in option.opts if flag.startswith("-")}


def attributes():
    """What can be read from each kind of object that a public function returns."""
    scheme, library = cs.cyclic(2), cs.Library.random(4, 64)
    simulation = cs.simulate(scheme, trials=2)
    objects = {
        "PDA": scheme.pda,
        "Scheme": scheme,
        "group": scheme.groups[0],
        "condition1": cs.condition1(scheme),
        "phi": cs.condition1(scheme).phi,
        "Library": library,
        "Cache": cs.place(scheme, library)[0],
        "Broadcast": cs.Server(scheme, library).deliver(),
        "Report": cs.run(scheme, library),
        "Verdict": cs.check(scheme),
        "violation": cs.check([[1, 1]]).violations[0],
        "check_sample": cs.check_sample(scheme, 2),
        "bounds": cs.bounds(4, "1/2"),
        "compare": cs.compare(4, "1/2")[0],
        "Plan": cs.plan(4, "1/2", file_size="1MiB"),
        "Simulation": simulation,
        "result": simulation.results[0],
        "read_trace": cs.read_trace(DATA / "traces/synthetic.csv", 5),
    }
    return {kind: [name for name in dir(one) if not name.startswith("_")] for kind, one in objects.items()}


def answers():
    """The status and the JSON of each command, and the results file that one of them writes."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DATA, "data")
        for command in SAME_VALUES + SAME_KEYS:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                status = main([*shlex.split(command), "--json"])
            fields = json.loads(printed.getvalue())
            fields |= dict.fromkeys(OF_THE_MACHINE & {*fields}, "any")
            found[command] = {"status": status, "json": fields if command in SAME_VALUES else keys(fields)}
        found["results.csv"] = Path("results.csv").read_text().splitlines()
    return found


def keys(value):
    """The keys of a JSON value, and of the first entry of each list."""
    if isinstance(value, dict):
        return {key: keys(item) for key, item in value.items()}
    return keys(value[0]) if isinstance(value, list) and value else "any"


if __name__ == "__main__":
    functions = [name for name in cs.__all__ if not isinstance(getattr(cs, name), type)]
    face = {
        "names": cs.__all__,
        "parameters": {name: parameters(name) for name in (*functions, *METHODS)},
        "attributes": attributes(),
        "flags": {command: flags(command) for command in COMMANDS},
        "answers": answers(),
    }
    sections = (
        f'"{name}": ' + ("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}")
        if isinstance(part, dict)
        else f'"{name}": {json.dumps(part)}'
        for name, part in face.items()
    )
    sys.stdout.write("{\n" + ",\n".join(sections) + "\n}\n")
