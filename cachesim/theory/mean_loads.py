"""Exact mean loads with no array, for files of one size.

Put the files in some order, and go through a demand's requests in that order. With pruning, only the first request for
each file counts. Every mean here is a sum over the *request table*. Its entry [n, i] is the probability that the
request with i others before it is for file n.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cachesim.indexing import IDLE, Floats, Ints, batches

Complexes = NDArray[np.complex128]


class Transform:
    """How many requests there are, and for how many different files, as a Fourier transform of [file angle, angle].

    If each file n got a Poisson number of requests with mean K p(n), the files would be independent, so the transform
    of several files would be the product of theirs. Given that there are K requests in all, that is the real
    distribution.

    A `narrow` transform tells the number of files only within a window around its mean, which `more_than` then needs.
    """

    def __init__(self, K: int, N: int, narrow: bool = False) -> None:
        self._K = K
        self._counts = min(K, N) + 1
        # With L angles, K requests cannot be told from K + L. This L makes that 10^17 times rarer than K requests.
        # Half of the angles are left out, since their values are the conjugates of the others.
        half = 5 * math.isqrt(K) + 12
        angles = 2 * np.pi * np.arange(half + 1) / (2 * half + 1)
        self._poisson = K * (np.exp(1j * angles) - 1)  # the logarithm of the transform of all requests
        picks_K = np.exp(-1j * K * angles)
        picks_K[1:] *= 2
        self._given_K = picks_K / (np.exp(self._poisson) * picks_K).sum().real
        # One user changes the number of files by at most 1. So by McDiarmid's inequality, that number is further
        # than sqrt(20 K) from its mean with a probability below 10^-17.
        width = min(self._counts, 2 * math.isqrt(20 * K) + 5) if narrow else self._counts
        self._one_more_file = np.exp(-2j * np.pi * np.arange(width) / width)[:, None]
        self.size = width * len(angles)

    def of_files(self, probabilities: Floats) -> Complexes:
        """The transform of each file alone."""
        chances = probabilities[:, None, None]
        never = np.exp(-self._K * chances)
        transforms: Complexes = self._one_more_file * (np.exp(chances * self._poisson) - never)
        transforms += never
        return transforms

    def more_than(self, transforms: Complexes, rest: Floats, means: Floats | None = None) -> Floats:
        """[n, i] The probability that more than i of the files in transforms 0 to n are requested.

        `rest[n]` is the probability that a user asks for none of those. The transforms become their running products.
        `means[n]` is the mean number of those files that are requested.
        """
        for before, transform in pairwise(transforms):
            transform *= before
        of_the_rest = np.exp(np.maximum(rest, 0)[:, None] * self._poisson) * self._given_K
        exactly = np.fft.ifft(np.einsum("nfa,na->nf", transforms, of_the_rest)).real  # [n, number of files]
        width = exactly.shape[1]
        if width < self._counts:  # the numbers are known only modulo the width
            assert means is not None
            lowest = np.clip(means.astype(np.int64) - width // 2, 0, self._counts - width)
            numbers = lowest[:, None] + np.arange(width)
            in_window = np.take_along_axis(exactly, numbers % width, axis=1)
            exactly = np.zeros((len(rest), self._counts))
            np.put_along_axis(exactly, numbers, in_window, axis=1)
        return np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1]


def table_with_pruning(K: int, probabilities: Floats) -> Floats:
    """The request table if K users choose independently. With the probability that is left over, a user is idle.

    >>> abs(table_with_pruning(2, np.array([0.5, 0.5]))).round(3).tolist()
    [[0.75, 0.0], [0.25, 0.5]]
    """
    N = len(probabilities)
    transform = Transform(K, N)
    rest = 1 - np.cumsum(probabilities)
    more_than = np.zeros((N + 1, min(K, N)))
    earlier_files: Complexes | int = 1
    for batch in batches(N, transform.size, 1 << 16):
        transforms = transform.of_files(probabilities[batch])
        transforms[0] *= earlier_files
        more_than[1:][batch] = transform.more_than(transforms, rest[batch])
        earlier_files = transforms[-1]
    return np.diff(more_than, axis=0)


def table_without_pruning(K: int, probabilities: Floats) -> Floats:
    """The same if every request counts."""
    from scipy.special import bdtrc

    so_far = np.minimum(np.append(0, np.cumsum(probabilities)), 1)
    more_than_i = bdtrc(np.arange(K), K, so_far[:, None])  # [n, i] requests are for the first n files
    return np.diff(more_than_i, axis=0)


def table_of_demands(demands: Ints, N: int, prune: bool) -> Floats:
    """The request table if these [round, user] demands are equally likely."""
    requests = np.sort(demands, axis=1)
    counts = requests != IDLE
    if prune:
        counts[:, 1:] &= requests[:, 1:] != requests[:, :-1]
    earlier = np.cumsum(counts, axis=1) - 1
    table = np.zeros((N, demands.shape[1]))
    np.add.at(table, (requests[counts], earlier[counts]), 1)
    return table / len(demands)


def unknown_shares(K: int, width: int) -> Floats:
    """[i, t] C(K-1-i, t) / C(K, t): of the packets that exactly t users cache, the share that i + 1 given users lack.

    It is the load that the request with i others before it adds to `mn(K, t)`.
    """
    t = np.arange(K)
    factors = np.maximum(K - 1 - np.arange(width)[:, None] - t, 0) / (K - t)
    return np.hstack([np.ones((width, 1)), np.cumprod(factors, axis=1)])


def mn_loads(table: Floats, K: int) -> Floats:
    """[n, t] What file n adds to the mean load of `mn(K, t)`."""
    return loads_by_shares(table, unknown_shares(K, table.shape[1]))


def loads_by_shares(table: Floats, shares: Floats) -> Floats:
    """`mn_loads`, for a caller that keeps the `unknown_shares`."""
    # A share is at most exp(-i t / K). So where both i and t reach `far`, it is below 10^-17, and is left out.
    far = math.isqrt(40 * shares.shape[1]) + 1
    shares = shares[: table.shape[1]]
    # BLAS would wake its threads for each small product, which is very slow on a busy machine.
    low_t = np.einsum("ni,it->nt", table, shares[:, :far])
    high_t = np.einsum("ni,it->nt", table[:, :far], shares[:far, far:])
    return np.hstack([low_t, high_t])


def decentralized_load(table: Floats, memory_ratio: float) -> float:
    """The decentralized scheme as F grows without limit (Yu, Maddah-Ali and Avestimehr, 2018, for pruning)."""
    return float(table.sum(axis=0) @ (1 - memory_ratio) ** np.arange(1, table.shape[1] + 1))
