from cachesim.indexing import Bytes, Ints

def reduce_rows(
    matrix: Ints, pivots: Ints, width: int, columns: int, inverses: Ints, products: Bytes, most_steps: int, /
) -> int: ...
