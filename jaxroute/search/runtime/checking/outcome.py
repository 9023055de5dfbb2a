"""What a run has found."""

from collections.abc import Sequence
from functools import cached_property

from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.commitments import commitments_of
from jaxroute.model.plan import Plan
from jaxroute.model.replanning.tours import moved_customers
from jaxroute.search.problem.drafts import Draft
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.runtime.checking.summary import Summary
from jaxroute.search.runtime.curves import Point
from jaxroute.search.runtime.jobs import Job


class Outcome:
    """Of most runs only the summary is wanted. If another process made that, the plan is checked again on demand."""

    curve: Sequence[Point] = ()  # if one was kept

    def __init__(self, job: Job, found: Plan | Draft, summary: Summary | None = None) -> None:
        self.job, self._found = job, found
        self.summary = summary or Summary.of(self.verdict)

    @cached_property
    def _checked(self) -> tuple[Plan, Verdict]:
        instance = self.job.encoding.instance
        plan = assemble_plan(instance, self._found)
        return plan, check(instance, plan)

    @property
    def plan(self) -> Plan:
        """It has passed through the checker."""
        return self._checked[0]

    @property
    def verdict(self) -> Verdict:
        """With the whole timetable."""
        return self._checked[1]

    @property
    def rank(self) -> tuple[int, int, float]:
        """Lower is better. A best effort would rather leave customers out than break any other rule."""
        excused = self.summary.missing * self.job.encoding.best_effort
        commitments, cost = commitments_of(self.job.encoding.instance), self.summary.cost.total
        if commitments.change_cost:
            cost += commitments.change_cost * moved_customers(self.plan, commitments.tours)
        return len(self.summary.violations) - excused, excused, cost
