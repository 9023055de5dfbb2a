"""The cheapest plan found that serves each customer in time on some share of days.

Runs with different margins share a batch, and simulation chooses among their plans. Later rounds close in on the least
margin that is enough. The share that is reported comes from other days than those that chose.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.replanning.tours import numbered_like
from jaxroute.model.simulation import USUAL_DAYS, Days, Reliability, Tradeoff, served_shares
from jaxroute.search.cheapest import Search, Watcher
from jaxroute.search.methods import Method
from jaxroute.search.problem.encoding import encode
from jaxroute.search.result import Run
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Start
from jaxroute.search.runtime.runs import Deadline, Series
from jaxroute.search.simulation import simulated

_FIRST_MARGINS = 0, 0.4, 0.75, 1.05, 1.15, 1.5  # times the quantile of a normal distribution
_ROUNDS = 0.3, 0.25, 0.45  # their shares of the time
_LATER_MARGINS = 2  # in each round
_LEAST_QUANTILE, _WIDER = 0.5, 1.5
_CHOOSING_DAYS, _CHOOSING_STREAM = 20_000, 1
_SECONDS_A_SITE = 1e-3  # roughly, on so many days
_STANDARD_ERRORS = 2.5  # by which a share should be above the wanted one, so that other days bear it out


class _Candidate(NamedTuple):
    risk: tuple[int, ...]  # rules broken, customers missing, those below the share, and those barely above it too
    total: float
    margin: float | None  # an initial plan has none
    shares: dict[str, float]


class _Trials:
    """The plans so far, and the margins to try next."""

    def __init__(self, instance: Instance, wanted: float, seed: int) -> None:
        self._instance, self._wanted, self._seed = instance, wanted, seed
        self._candidates, self._known = list[_Candidate](), dict[Plan, dict[str, float]]()
        variance = wanted * (1 - wanted) * (1 / _CHOOSING_DAYS + 1 / USUAL_DAYS)
        self._safe = min(wanted + _STANDARD_ERRORS * math.sqrt(variance), 1)
        self._quantile = max(NormalDist().inv_cdf(wanted), _LEAST_QUANTILE)
        self._best = dict[int | None, tuple[_Candidate, Outcome]]()  # by seed, and of all
        self.seconds_each = _SECONDS_A_SITE * len(instance.sites)  # that the last simulation took

    def judged(self, outcome: Outcome) -> _Candidate:
        """Simulates its plan."""
        if outcome.plan not in self._known:
            began, days = time.perf_counter(), Days(days=_CHOOSING_DAYS, seed=self._seed)
            simulation = simulated(self._instance, outcome.verdict, days, _CHOOSING_STREAM)
            self._known[outcome.plan], self.seconds_each = served_shares(simulation), time.perf_counter() - began
        shares, margin = self._known[outcome.plan], outcome.job.encoding.instance.margin
        below = (sum(share < least for share in shares.values()) for least in (self._wanted, self._safe))
        return _Candidate((*outcome.rank[:2], *below), outcome.summary.cost.total, margin, shares)

    def add(self, outcome: Outcome) -> tuple[Outcome, Outcome]:
        """Gives the best so far, of all seeds and of its own."""
        self._candidates.append(new := self.judged(outcome))
        seed = outcome.job.seed
        for key in (None, seed):
            if key not in self._best or new[:2] < self._best[key][0][:2]:
                self._best[key] = new, outcome
        return self._best[None][1], self._best[seed][1]

    def next_margins(self) -> Sequence[float]:
        """Between the least that has given a plan as safe as any, and the greatest below it that hasn't."""
        tried = [(own.risk, own.margin) for own in self._candidates if own.margin is not None]
        if not tried:
            return [self._quantile * factor for factor in _FIRST_MARGINS]
        (risk, enough), margins = min(tried), [margin for _, margin in tried]
        if any(risk) and enough == max(margins):
            return (enough * np.geomspace(1, _WIDER, _LATER_MARGINS + 1)[1:]).tolist()
        too_little = max((margin for margin in margins if margin < enough), default=0)
        return np.linspace(too_little, enough, _LATER_MARGINS + 1)[1:].tolist()

    def reliability(self, chosen: Outcome) -> Reliability:
        """Of the `chosen` plan, on the days that `simulate` has for the same seed."""
        lawful = [own for own in self._candidates if own.risk[:2] == chosen.rank[:2]]
        able = {name for own in lawful for name, share in own.shares.items() if share >= self._wanted}
        tried = {
            Tradeoff(
                own.total,
                min((share for name, share in own.shares.items() if name in able), default=1.0),
                sum(share < self._wanted for share in own.shares.values()),
            )
            for own in lawful
        }
        fresh = simulated(self._instance, chosen.verdict, Days(seed=self._seed))
        return Reliability(self._wanted, fresh, tuple(sorted(tried)))


class ReliableSearch(Search):
    """For the cheapest plan that serves each customer in time on a share of days."""

    def __init__(
        self,
        instance: Instance,
        method: Method,
        machines: Sequence[Machine],
        start: Start,
        watcher: Watcher | None,
        share: float,
    ) -> None:
        cases, runs = len(_FIRST_MARGINS), len(_FIRST_MARGINS) * method.options.seeds
        super().__init__(instance.with_margin(0), method, machines, start, watcher, cases)
        self._instance, self._share, self._trials = instance, share, _Trials(instance, share, method.options.seed)
        self.runs = replace(self.runs, series=Series(runs, runs, cases))

    def _watch(self, chunk: Chunk, progress: float) -> None:
        """The cheapest plan of a batch is the one without a margin, so there is no history."""
        if self._watcher is not None:
            self._watcher(self._part[0] + self._part[1] * progress, self.best.summary.cost.total if self.best else None)

    def _receive(self, _: int, outcome: Outcome) -> None:
        seed = outcome.job.seed
        self.best, of_its_seed = self._trials.add(outcome)
        self._rows[seed] = Run.of(seed, of_its_seed.summary)

    def run(self, seeds: range, initial: Plan | None, deadline: Deadline | None) -> None:
        """Each round but the first starts from the best plan so far."""
        plain = self.encoding
        if initial is not None:
            self._receive(0, Outcome(Job(replace(plain, instance=self._instance), None, seeds[0]), initial))
        for number, share in enumerate(_ROUNDS):
            jobs, self._part = list[Job](), (sum(_ROUNDS[:number]), share)
            for margin in self._trials.next_margins():
                encoding = encode(
                    self._instance.with_margin(margin), plain.shape, like=plain, best_effort=plain.best_effort
                )
                jobs += self._jobs(encoding, seeds, self.best.plan if self.best else None)
            self.runs.run(jobs, self._receive, deadline and self._deadline_of_round(deadline, number, len(jobs)))
            if self.runs.is_interrupted:
                return

    def _deadline_of_round(self, deadline: Deadline, number: int, jobs: int) -> Deadline:
        """It leaves time to simulate its plans and the last one again, but half to the search."""
        now, simulating = time.perf_counter(), self._trials.seconds_each * (jobs + 1)
        seconds = (
            max(deadline.moment - simulating - now, (deadline.moment - now) / 2)
            * _ROUNDS[number]
            / sum(_ROUNDS[number:])
        )
        return Deadline(now + seconds, deadline.seconds * sum(_ROUNDS[: number + 1]))

    def _tidied(self, best: Outcome, previous: Plan | None) -> Outcome:
        """An old order of stops, or another door, may cost the same and yet be less safe."""
        tidied = super()._tidied(best, previous)
        if self._trials.judged(tidied).risk <= self._trials.judged(best).risk:
            return tidied
        return best if previous is None else Outcome(best.job, numbered_like(best.plan, previous))

    def _solver(self, **resolved: Any) -> dict[str, Any]:
        return super()._solver(**resolved, on_time=self._share)

    def _reliability(self, best: Outcome) -> Reliability:
        return self._trials.reliability(best)
