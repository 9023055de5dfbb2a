"""Where tasks run: in this process, or on the workers of a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from jaxroute.errors import InputError
from jaxroute.model.instance import Instance
from jaxroute.search.options import Options
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.study.execution.backlog import Backlog
from jaxroute.study.execution.tasks import Finished, Roll, perform


class Executor(Protocol):
    def results(self, backlog: Backlog, bases: Sequence[Instance], roll: Roll) -> Iterator[Finished]:
        """In any order, until the backlog is empty."""


class Local:
    def __init__(self, options: Options) -> None:
        self._machines = machines_for(options.device, options.cores)

    def results(self, backlog: Backlog, bases: Sequence[Instance], roll: Roll) -> Iterator[Finished]:
        while backlog:
            task = backlog.take()
            finished = perform(task, bases, self._machines)
            backlog.put_back(task, len(finished.rows))
            yield finished


def executor_for(scheduler: str | None, options: Options) -> AbstractContextManager[Executor]:
    if scheduler is None:
        return nullcontext(Local(options))
    try:
        from jaxroute.study.execution.cluster import connected
    except ImportError:
        raise InputError("a scheduler needs Dask; install jaxroute with its extra: pip install '.[cluster]'") from None
    return connected(scheduler, options)
