"""Processes that check plans, as Python's threads would only take turns."""

import gc
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.runtime.checking.summary import Summary, summaries_of

_IDLE_SECONDS = 120  # after which one exits, also if its parent was killed
_SITES_A_PROCESS = 40_000  # over all plans: about a second of checking, and more than it takes to start one
_NEW_OBJECTS = 100_000  # between collections. Checking makes many, and no cycles


def processes_for(sites: int, cores: int) -> int:
    """How many are worth starting, for plans with so many sites in all. A Dask worker may have no children."""
    wanted = min(cores, sites // _SITES_A_PROCESS)
    return wanted if wanted > 1 and not multiprocessing.current_process().daemon else 0


class Checkers:
    """They start at once, and stay for the next batch. Loky's, unlike Python's own, don't run a user's script again."""

    def __init__(self, count: int) -> None:
        from loky import get_reusable_executor

        self.count = count
        self._pool = get_reusable_executor(count, timeout=_IDLE_SECONDS, initializer=_prepare)
        with _without_ctrl_c():
            self._pool.submit(int)

    def submit(self, instance: Instance, drafts: Sequence[Draft | Plan]) -> "Future[list[Summary]]":
        """Raises `BrokenExecutor` if a process has died, and so does the result."""
        with _without_ctrl_c():
            return self._pool.submit(summaries_of, instance, drafts)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_NEW_OBJECTS)


@contextmanager
def _without_ctrl_c() -> Iterator[None]:
    """A process that starts meanwhile inherits this. The plans found so far are still to be checked after Ctrl-C."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # starting it would let the signal in again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
