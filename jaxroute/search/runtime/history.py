"""Keeps the best genes as a search goes, on their device, so that the checker can price them afterwards."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxroute.model.checking.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.result import Milestone
from jaxroute.search.runtime.chunk import Chunk

_MOST_POINTS = 300
_MOST_STOPS = 40_000  # over all points, which bounds the time that checking them takes


class History:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._most = max(8, min(_MOST_POINTS, _MOST_STOPS // max(1, len(instance.customers))))
        self._points: list[tuple[float, Callable[[], Any]]] = []
        self.least = math.inf  # in grains, by the kernel's reckoning

    def note(self, chunk: Chunk, seconds: float) -> None:
        """Keeps the chunk's best genes, if they are better than all before."""
        leader = chunk.leader()
        if leader.total < self.least:
            self.least = leader.total
            self._points.append((seconds, leader.genes))
        if len(self._points) > self._most:
            # Drop the point that a logarithmic time axis would miss least.
            logs = np.log([seconds for seconds, _ in self._points])
            del self._points[1 + int(np.argmin(logs[2:] - logs[:-2]))]

    def milestones(self, read: Callable[[Any], Draft | Plan], last: Milestone | None) -> tuple[Milestone, ...]:
        """The improvements, as the checker prices them."""
        kept: list[Milestone] = []
        for seconds, genes in self._points:
            verdict = check(self._instance, assemble_plan(self._instance, read(genes())))
            if verdict.feasible and (not kept or verdict.cost.total < kept[-1].total):
                kept.append(Milestone(seconds, verdict.cost.total))
        return () if last is None else (*(point for point in kept if point.total >= last.total), last)
