"""Coded caching on real bytes: build any placement delivery array, run it on files, and measure.

What this module offers is the public API. Its submodules are not. Importing a family here is also what
registers it.
"""

import ast as _ast
import sys as _sys
from functools import cache as _cache
from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

from cachesim.engine.arrays.broadcast import Broadcast as Broadcast
from cachesim.engine.arrays.cache import Cache as Cache
from cachesim.engine.arrays.decoder import decode as decode
from cachesim.engine.library.files import Library as Library
from cachesim.engine.report import Report as Report
from cachesim.engine.server import Server as Server, place as place
from cachesim.errors import (
    DecodeError as DecodeError,
    InputError as InputError,
    LimitError as LimitError,
    WorkerError as WorkerError,
)
from cachesim.formats.source import read_scheme as read_scheme
from cachesim.limits import use_limits as use_limits
from cachesim.old_pickles import OldModules as _OldModules
from cachesim.pda.array import PDA as PDA
from cachesim.pda.star_rows import Condition1 as Condition1
from cachesim.progress import show_progress as show_progress
from cachesim.running.run import run as run
from cachesim.schemes.families.cyclic import cyclic as cyclic
from cachesim.schemes.families.decentralized import decentralized as decentralized
from cachesim.schemes.families.disjoint import disjoint as disjoint
from cachesim.schemes.families.exchange import exchange as exchange
from cachesim.schemes.families.flexible import (
    flexible as flexible,
    partition as partition,
    partition_high as partition_high,
)
from cachesim.schemes.families.found import found as found, found_base as found_base
from cachesim.schemes.families.geometry import affine as affine, projective as projective
from cachesim.schemes.families.grouping import grouping as grouping
from cachesim.schemes.families.hypergraph import (
    flexible_hypergraph as flexible_hypergraph,
    hypergraph as hypergraph,
    hypergraph_high as hypergraph_high,
)
from cachesim.schemes.families.linear_code import linear_code as linear_code, linear_code_high as linear_code_high
from cachesim.schemes.families.mn import mn as mn
from cachesim.schemes.families.nhsdp import nhsdp as nhsdp
from cachesim.schemes.families.orthogonal import orthogonal as orthogonal
from cachesim.schemes.families.schemes_abc import scheme_a as scheme_a, scheme_b as scheme_b, scheme_c as scheme_c
from cachesim.schemes.families.subset import subset as subset
from cachesim.schemes.families.swap import swap as swap, swap_coded as swap_coded
from cachesim.schemes.families.uncoded import uncoded as uncoded
from cachesim.schemes.families.unequal import unequal as unequal
from cachesim.schemes.linear.from_arrays import hotplug as hotplug, mds as mds, secure as secure
from cachesim.schemes.linear.small_cache import small_cache as small_cache
from cachesim.schemes.operators.apart import apart as apart
from cachesim.schemes.operators.conjugate import conjugate as conjugate
from cachesim.schemes.operators.group import group as group
from cachesim.schemes.operators.lift import lift as lift
from cachesim.schemes.operators.named import named as named
from cachesim.schemes.operators.product import product as product
from cachesim.schemes.operators.restrict import restrict as restrict
from cachesim.schemes.operators.share import share as share
from cachesim.schemes.operators.tensor import tensor as tensor
from cachesim.schemes.operators.tiered import tiered as tiered
from cachesim.schemes.operators.widen import widen as widen
from cachesim.schemes.scheme import Scheme as Scheme
from cachesim.schemes.star_rows import condition1 as condition1, condition2 as condition2, star_rows as star_rows
from cachesim.schemes.topologies.antennas import antennas as antennas
from cachesim.schemes.topologies.d2d import d2d as d2d
from cachesim.schemes.topologies.multi_access import combinatorial as combinatorial, ring as ring
from cachesim.schemes.topologies.shared import shared as shared
from cachesim.theory.claimed import claimed as claimed

__version__ = "0.2.0"

_sys.meta_path.append(_OldModules())

# These load on first use, so that a small run starts quickly. Python skips the block, and `__getattr__` reads it.
if _TYPE_CHECKING:
    from cachesim.checking.check import check as check
    from cachesim.checking.sample import Sample as Sample, check_sample as check_sample
    from cachesim.checking.verdict import Verdict as Verdict
    from cachesim.examples import write_examples as write_examples
    from cachesim.formats.arrays.read import read_pda as read_pda
    from cachesim.formats.demands.popularity import read_popularity as read_popularity
    from cachesim.formats.library import read_library as read_library
    from cachesim.formats.stored.broadcast_file import (
        decode_to_file as decode_to_file,
        load_broadcast as load_broadcast,
        save_broadcast as save_broadcast,
    )
    from cachesim.formats.stored.cache_file import load_cache as load_cache, save_cache as save_cache
    from cachesim.formats.stored.container import FileSize as FileSize
    from cachesim.formats.traces import Trace as Trace, read_trace as read_trace
    from cachesim.formats.traces.read import read_requests as read_requests
    from cachesim.formats.traces.requests import Requests as Requests, TraceReading as TraceReading
    from cachesim.multicast.receiver import Reception as Reception, receive as receive
    from cachesim.multicast.sender import Transmission as Transmission, send as send
    from cachesim.pda.conditions import Violation as Violation
    from cachesim.planning.compare import compare as compare
    from cachesim.planning.comparison import Choice as Choice, Comparison as Comparison
    from cachesim.planning.comparison_table import latex_table as latex_table
    from cachesim.planning.planner.plan import Plan as Plan, plan as plan
    from cachesim.planning.plots import plot_comparison as plot_comparison, plot_plan as plot_plan
    from cachesim.replaying.report.plot import plot_replay as plot_replay
    from cachesim.replaying.report.text import describe_replay as describe_replay
    from cachesim.replaying.results import (
        CodedResult as CodedResult,
        Conditions as Conditions,
        Replay as Replay,
        ReplayResult as ReplayResult,
    )
    from cachesim.replaying.saving import Saving as Saving
    from cachesim.replaying.sweep import replay as replay
    from cachesim.running.explanation import explain as explain
    from cachesim.schemes.catalogue import Family as Family, families as families
    from cachesim.schemes.linear.notation import Combination as Combination, key as key, packet as packet
    from cachesim.schemes.linear.own import linear as linear
    from cachesim.searching.driver import complete as complete, search as search
    from cachesim.searching.result import SearchError as SearchError, SearchResult as SearchResult
    from cachesim.simulation.plots import plot_loads as plot_loads
    from cachesim.simulation.simulate import Simulation as Simulation, simulate as simulate
    from cachesim.simulation.summary import Result as Result
    from cachesim.simulation.sweep_plot import plot_sweep as plot_sweep
    from cachesim.theory.bounds import Bounds as Bounds, acyclic_bound as acyclic_bound, bounds as bounds
    from cachesim.theory.slot_bounds import least_slots as least_slots
    from cachesim.throughput.bench import bench as bench
    from cachesim.throughput.measurement import Measurement as Measurement
    from cachesim.throughput.results import Benchmark as Benchmark
    from cachesim.views.export import write_pda as write_pda
    from cachesim.views.page.explore import Page as Page, explore as explore
    from cachesim.views.picture import plot_array as plot_array
    from cachesim.workloads.demand_specs import draw_demand as draw_demand
else:

    @_cache
    def _modules() -> dict[str, str]:
        """The module of each public name, as the imports of this file give it."""
        source = _ast.parse(_Path(__file__).read_bytes())
        imports = [node for node in _ast.walk(source) if isinstance(node, _ast.ImportFrom)]
        return {alias.name: str(node.module) for node in imports for alias in node.names if alias.asname == alias.name}

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return __dir__()
        if name in _modules():
            return getattr(_import_module(_modules()[name]), name)
        raise AttributeError(f"module 'cachesim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(_modules())
