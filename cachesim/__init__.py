"""Coded caching on real bytes: build any placement delivery array, run it on files, and measure.

What this module offers is the public API. Its submodules are not.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from cachesim.errors import DecodeError as DecodeError
from cachesim.errors import InputError as InputError
from cachesim.errors import LimitError as LimitError
from cachesim.limits import use_limits as use_limits
from cachesim.pda.array import PDA as PDA

# Importing a family is what registers it: one line each.
from cachesim.schemes.cyclic import cyclic as cyclic
from cachesim.schemes.decentralized import decentralized as decentralized
from cachesim.schemes.flexible import flexible as flexible, partition as partition, partition_high as partition_high
from cachesim.schemes.grouping import grouping as grouping
from cachesim.schemes.hypergraph import flexible_hypergraph as flexible_hypergraph, hypergraph as hypergraph, hypergraph_high as hypergraph_high
from cachesim.schemes.known import condition1 as condition1, condition2 as condition2, star_rows as star_rows
from cachesim.schemes.linear_code import linear_code as linear_code, linear_code_high as linear_code_high
from cachesim.schemes.mn import mn as mn
from cachesim.schemes.orthogonal import orthogonal as orthogonal
from cachesim.schemes.paper import scheme_a as scheme_a, scheme_b as scheme_b, scheme_c as scheme_c
from cachesim.schemes.parts import apart as apart, share as share
from cachesim.schemes.products import lift as lift, product as product
from cachesim.schemes.scheme import Scheme as Scheme
from cachesim.schemes.subset import subset as subset
from cachesim.schemes.uncoded import uncoded as uncoded
from cachesim.schemes.users import group as group, restrict as restrict
from cachesim.system.broadcast import Broadcast as Broadcast
from cachesim.system.cache import Cache as Cache
from cachesim.system.decoder import decode as decode
from cachesim.system.library import Library as Library
from cachesim.system.placement import place as place
from cachesim.system.report import Report as Report
from cachesim.system.run import run as run
from cachesim.system.server import Server as Server

__version__ = "0.1.0"
