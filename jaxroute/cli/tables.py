"""A plan and its runs as tables, after the paper's tables 4 to 6."""

import statistics
from collections.abc import Sequence

from jaxroute.cli.terminal import say, say_table
from jaxroute.model.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.timetable import Trip
from jaxroute.search.result import Run

MOST_RUNS_LISTED = 20
MOST_COMMODITY_COLUMNS = 6


def say_instance(instance: Instance) -> None:
    sizes = ", ".join(f"{table} {len(getattr(instance, table))}" for table in ("docks", "suppliers", "customers"))
    distances = "from a matrix" if instance.network.distance is not None else f"rounding {instance.network.round}"
    say(f"{instance.name}: {sizes}; distances: {distances}")


def say_plan(instance: Instance, verdict: Verdict) -> None:
    if verdict.pickups:
        rows = [(number, *_route(trip), _stops(trip, True)) for number, trip in enumerate(verdict.pickups, 1)]
        goods = [next(iter(trip.calls[0].amounts)) if trip.calls else "" for trip in verdict.pickups]
        headers = ("#", "vehicle", "door", "tonnes", "fill", "km", "cost", "goods", "route (tonnes taken)")
        say_table("Pickups", headers, [(*row[:-1], name, row[-1]) for row, name in zip(rows, goods)], left=(1, 7, 8))
    if verdict.deliveries:
        shown = instance.commodities if 1 < len(instance.commodities) <= MOST_COMMODITY_COLUMNS else ()
        headers_ = ("#", "vehicle", "door", "tonnes", "fill", "km", "cost", *shown, "route")
        lines = [
            (number, *_route(trip), *(_tonnes(trip, name) for name in shown), _stops(trip, False))
            for number, trip in enumerate(verdict.deliveries, 1)
        ]
        say_table("Deliveries", headers_, lines, left=(1, len(headers_) - 1))


def say_verdict(verdict: Verdict) -> None:
    cost = verdict.cost
    say_table("Cost by kind", cost.kinds._fields, [cost.kinds], left=())
    say(f"\npickup {cost.pickup:.2f} + dock {cost.dock:.2f} + delivery {cost.delivery:.2f} = total {cost.total:.2f}")
    say("The plan is feasible." if verdict.feasible else "The plan is infeasible:")
    for violation in verdict.violations:
        say(f"  - {violation}")


def say_timetable(verdict: Verdict) -> None:
    for trip in (*verdict.pickups, *verdict.deliveries):
        calls = [
            (call.site, call.arrive, call.leave, float(sum(call.amounts.values())), call.early, call.late)
            for call in trip.calls
        ]
        rows = [(trip.start, "", trip.depart, "", "", ""), *calls, (trip.end, trip.arrive, "", "", "", "")]
        say_table(f"{trip.name} ({trip.vehicle.id})", ("site", "arrive", "leave", "tonnes", "early", "late"), rows)


def say_runs(runs: Sequence[Run]) -> None:
    if len(runs) <= MOST_RUNS_LISTED:
        rows = [
            (run.seed, run.pickup, run.dock, run.delivery, run.total, "" if run.feasible else "infeasible")
            for run in runs
        ]
        say_table("Runs", ("seed", "pickup", "dock", "delivery", "total", ""), rows, left=())
    if totals := [run.total for run in runs if run.feasible]:
        spread = statistics.stdev(totals) if len(totals) > 1 else 0.0
        say(
            f"\n{len(totals)} of {len(runs)} runs feasible: best {min(totals):.2f}, "
            f"mean {statistics.fmean(totals):.2f}, worst {max(totals):.2f}, spread {spread:.2f} (standard deviation)"
        )


def _route(trip: Trip) -> tuple[object, ...]:
    return trip.vehicle.id, trip.door, trip.load, f"{trip.fill:.0%}", trip.distance, trip.charges.total


def _tonnes(trip: Trip, commodity: str) -> float:
    return float(sum(call.amounts.get(commodity, 0) for call in trip.calls))


def _stops(trip: Trip, with_amounts: bool) -> str:
    stops = [f"{call.site} ({sum(call.amounts.values()):g})" if with_amounts else call.site for call in trip.calls]
    return " > ".join([trip.start, *stops, trip.end])
