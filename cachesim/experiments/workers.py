"""Handing trials to this process, to a pool on this machine, or to a cluster."""

import logging
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from itertools import islice

from cachesim.errors import InputError
from cachesim.experiments.trials import Runner, Series, forget, work
from cachesim.indexing import Ints


def outcomes(
    series: Series, tasks: Iterable[range], pool: Executor | None, width: int
) -> Generator[tuple[range, Ints], None, None]:
    """Run tasks on `width` workers, and yield their outcomes in order.

    A task is a key and a range of trials. The series itself, with its arrays and library, goes only with
    the first task for each worker, and to a worker that asks for it: one that joined late, say.
    """
    if pool is None:
        runner = Runner(series)
        yield from ((trials, runner.run(trials)) for trials in tasks)
        return
    waiting = enumerate(tasks)
    running: deque[tuple[range, Future[Ints | None]]] = deque()
    try:
        while True:
            for number, trials in islice(waiting, 4 * width - len(running)):
                running.append((trials, pool.submit(work, series.key, trials, series if number < width else None)))
            if not running:
                return
            trials, future = running.popleft()
            found = future.result()
            while found is None:
                found = pool.submit(work, series.key, trials, series).result()
            yield trials, found
    finally:
        for _, future in running:
            future.cancel()
        forget(series.key)


@contextmanager
def local_pool(jobs: int) -> Iterator[Executor]:
    """Worker processes, started the same way on every system."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _start_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Ctrl-C is for the parent to handle, and a worker must not outlive a parent that is killed."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """A dask.distributed scheduler as an executor, and how many tasks it can run at once."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs dask.distributed: run pip install ".[cluster]" in the checkout') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    with client:
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        if not threads:
            logging.getLogger(__name__).warning(f"the cluster at {address} has no workers yet; waiting for one")
        # Not pure: the same task must be run again when a worker asks for the series.
        yield client.get_executor(pure=False), max(2, threads)  # type: ignore[no-untyped-call]
