"""The two functions that a Dask worker is asked to run."""

import platform
from collections.abc import Sequence
from typing import NamedTuple

from jaxroute.errors import JaxrouteWarning, held_back
from jaxroute.model.instance import Instance
from jaxroute.search.options import Options
from jaxroute.search.runtime.devices.cores import visible_cores
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.software import processor, software
from jaxroute.study.execution.tasks import Finished, Task, perform

_BUSY_GPU_LANES = 1024


class Profile(NamedTuple):
    software: dict[str, str]
    devices: str
    cores: int
    seat: tuple[str, frozenset[int]]  # workers that agree in this share their cores
    busy_lanes: int  # with fewer it would be hardly any quicker


def introduce(options: Options) -> Profile:
    machines = machines_for(options.device)
    cores = 0 if machines[-1].is_vectorised else len(machines[-1].workers)
    busy = len(machines[0].workers) * (_BUSY_GPU_LANES if machines[0].is_vectorised else 1)
    return Profile(
        software() | {"processor": processor()},
        " and ".join(map(str, machines)),
        cores,
        (platform.node(), visible_cores()),
        busy,
    )


def work_on(task: Task, bases: Sequence[Instance], cores: int | None) -> tuple[Finished, list[JaxrouteWarning]]:
    """The warnings go to the client, as nobody reads a worker's log."""
    with held_back() as findings:
        return perform(task, bases, machines_for(task.options.device, cores)), findings
