"""The runs that a study still lacks, from which tasks are cut as workers ask for them."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from jaxroute.study.design.cases import Case
from jaxroute.study.execution.planning import Work
from jaxroute.study.execution.tasks import Part, Task

MOST_OFFERED = 2**16  # runs in a task. Its worker does as many of them as suit it


@dataclass
class _Queue:
    blank: Task
    parts: deque[Part]
    runs: int


class Backlog:
    def __init__(self, work: Work, is_done: np.ndarray, is_wide: bool) -> None:
        """`is_done` has a row for each case and a column for each seed."""
        self._queues: list[_Queue] = []
        for number, group in enumerate(work.groups):
            parts = deque(Part(case, seeds) for case in group.cases for seeds in _gaps(work.study.seeds, case, is_done))
            blank = Task(
                number,
                work.setup(group, is_wide),
                group.method.options,
                work.series(group),
                (),
                work.study.keeps_all_plans,
                simulating=work.study.simulating,
            )
            self._queues.append(_Queue(blank, parts, sum(len(part.seeds) for part in parts)))

    def __len__(self) -> int:
        return sum(queue.runs for queue in self._queues)

    def next_up(self) -> Task:
        """A task of the first group that has runs waiting, as yet without any."""
        queue = next(queue for queue in self._queues if queue.runs)
        return replace(queue.blank, waiting=queue.runs)

    def take(self, runs: int = MOST_OFFERED) -> Task:
        task, parts = self.next_up(), []
        queue, room = self._queues[task.group], min(runs, MOST_OFFERED, task.waiting)
        queue.runs -= room
        while room:
            case, seeds = queue.parts.popleft()
            parts.append(Part(case, seeds[:room]))
            if seeds[room:]:
                queue.parts.appendleft(Part(case, seeds[room:]))
            room -= len(parts[-1].seeds)
        return replace(task, parts=tuple(parts))

    def put_back(self, task: Task, done: int = 0) -> None:
        """All but its first `done` runs."""
        queue, left = self._queues[task.group], task.runs - done
        queue.runs += left
        for case, seeds in reversed(task.parts):
            if kept := seeds[max(0, len(seeds) - left) :]:
                queue.parts.appendleft(Part(case, kept))
                left -= len(kept)


def _gaps(seeds: range, case: Case, is_done: np.ndarray) -> list[range]:
    edges = np.flatnonzero(np.diff(is_done[case.number - 1], prepend=True, append=True)).tolist()
    return [seeds[start:stop] for start, stop in zip(edges[::2], edges[1::2])]
