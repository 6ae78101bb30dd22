from cachesim.indexing import Bools, Floats, Ints

def find_hits(
    hits: Bools,
    items: Ints,
    receivers: Ints,
    starts: Ints,
    sizes: Ints,
    successors: Ints,
    chances: Floats,
    users: int,
    room: int,
    /,
) -> None: ...
