"""Where tasks run: in this process, or on the workers of a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol

from jaxroute.errors import InputError, JaxrouteError, warn
from jaxroute.model.instance import Instance
from jaxroute.study.tasks import Capacity, Finished, Task, local_capacity, perform

CONNECT_SECONDS = 15


class Executor(Protocol):
    capacity: Capacity
    workers: int

    def results(self, tasks: Iterator[Task], base: Instance) -> Iterator[Finished]:
        """In any order."""


class Local:
    def __init__(self) -> None:
        self.capacity, self.workers = local_capacity(), 1

    def results(self, tasks: Iterator[Task], base: Instance) -> Iterator[Finished]:
        return (perform(task, base) for task in tasks)


class Cluster:
    """Dask gives the task of a lost worker to another."""

    def __init__(self, client: Any) -> None:
        self._client = client
        if not client.nthreads():
            warn("the scheduler has no workers yet, so the sweep is waiting for one")
        self.capacity = client.submit(local_capacity, pure=False).result()
        self.workers = max(1, len(client.nthreads()))

    def results(self, tasks: Iterator[Task], base: Instance) -> Iterator[Finished]:
        from distributed import as_completed

        client, running = self._client, as_completed(loop=self._client.loop)
        # Computed rather than scattered, so that it can be made again if the worker that holds it dies.
        shared = client.submit(_identity, base, pure=False)

        def top_up() -> None:
            """Only a few tasks ahead, so that memory doesn't grow with the sweep; workers may come and go."""
            room = 2 * max(1, sum(client.nthreads().values())) - running.count()
            running.update([client.submit(perform, task, shared, pure=False) for task in islice(tasks, max(0, room))])

        top_up()
        for future in running:
            yield future.result()
            future.release()
            top_up()


def _identity(instance: Instance) -> Instance:
    return instance


@contextmanager
def executor_for(scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        yield Local()
        return
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError:
        raise InputError("a scheduler needs Dask; install jaxroute with its extra: pip install '.[cluster]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler {scheduler}: {error}; check the address, and that `dask scheduler` runs") from None
    with client:
        try:
            yield Cluster(client)
        except (KilledWorker, FutureCancelledError, OSError, ImportError) as error:
            raise JaxrouteError(
                f"the cluster failed ({error}); finished runs are kept, and the same command resumes"
            ) from None
