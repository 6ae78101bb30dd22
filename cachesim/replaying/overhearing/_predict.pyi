from cachesim.indexing import Bools, Ints

def find_hits(
    hits: Bools,
    items: Ints,
    receivers: Ints,
    starts: Ints,
    sizes: Ints,
    clients: Ints,
    users: int,
    client_count: int,
    room: int,
    /,
) -> None: ...
