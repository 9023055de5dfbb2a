"""The measures of a run's plan on simulated days."""

from statistics import fmean

from jaxroute.errors import InputError, located
from jaxroute.model.checking.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.parameters import with_changes
from jaxroute.model.simulation import require_uncertainty, served_shares
from jaxroute.search.runtime.checking.outcome import Outcome
from jaxroute.search.simulation import simulated
from jaxroute.study.design.file import Simulating


def as_simulated(instance: Instance, simulating: Simulating) -> Instance:
    """Raises `InputError` if a plan for the `instance` can't be simulated so."""
    with located("simulate"):
        real = with_changes(instance, simulating.set)
        require_uncertainty(real)
        names = [(own.index.position, {*own.index.vehicles}, {*own.index.trunks}) for own in (instance, real)]
        if names[0] != names[1] or [row.planned for row in instance.customers] != [
            row.planned for row in real.customers
        ]:
            raise InputError(
                "set: changes the sites, the fleet or the tonnes of a plan; set that in a scenario instead"
            )
    return real


def simulated_measures(real: Instance, outcome: Outcome, simulating: Simulating) -> dict[str, float]:
    """By their names in `SIMULATED`. Each truck leaves when it was planned to, even if rule 22 now holds."""
    trucks = zip(outcome.plan.pickups, outcome.verdict.pickups)
    pickups = tuple(route.model_copy(update={"depart": trip.depart}) for route, trip in trucks)
    simulation = simulated(real, check(real, outcome.plan.model_copy(update={"pickups": pickups})), simulating)
    shares = list(served_shares(simulation).values()) or [1.0]
    return {
        "simulated_cost": simulation.cost.mean,
        "simulated_p95": simulation.cost.p95,
        "simulated_late_minutes": simulation.late_minutes,
        "shortage": simulation.shortage,
        "on_time": fmean(shares),
        "least_on_time": min(shares),
    }
