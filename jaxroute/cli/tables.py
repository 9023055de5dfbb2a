"""A plan and its runs as tables, after the paper's tables 4 to 6."""

import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter, methodcaller

from jaxroute.cli.terminal import say, say_table
from jaxroute.model.checking.checker import Verdict
from jaxroute.model.checking.doors import sides_of
from jaxroute.model.checking.remarks import remarks_on
from jaxroute.model.checking.stops import Stop, stops_of
from jaxroute.model.instance import Instance
from jaxroute.model.records import SITE_TABLES
from jaxroute.model.simulation import LIMITS, Simulation, served_shares
from jaxroute.model.timetable import Trip, name_of
from jaxroute.search.result import Run

MOST_RUNS_LISTED, MOST_RISKS_LISTED = 20, 10
MOST_COMMODITY_COLUMNS = 6

Cell = Callable[[Trip], object]
Columns = dict[str, Cell]


def sizes_of(instance: Instance) -> str:
    return ", ".join(f"{table} {len(getattr(instance, table))}" for table in SITE_TABLES)


def say_instance(instance: Instance) -> None:
    distances = "from a matrix" if instance.network.distance is not None else f"rounding {instance.network.round}"
    say(f"{instance.name}: {sizes_of(instance)}; distances: {distances}")


def say_plan(instance: Instance, verdict: Verdict) -> None:
    if verdict.pickups:
        _say_pickups(instance, verdict)
    if verdict.trunks:
        _say_trunks(instance, verdict)
    if verdict.deliveries:
        _say_deliveries(instance, verdict)
    if verdict.unserved:
        say("\nLeft out")
        for customer, reason in verdict.unserved:
            say(f"  - {customer}: {reason}")


def _say_pickups(instance: Instance, verdict: Verdict) -> None:
    columns: Columns = {
        **(_departures(instance, verdict, True) if instance.has_pickup_clock else {}),
        "goods": lambda trip: ", ".join(dict.fromkeys(name for call in trip.calls for name in call.amounts)),
        "route (tonnes taken)": lambda trip: _stops(trip, True),
    }
    if instance.consignments:
        del columns["goods"], columns["route (tonnes taken)"]
        columns |= {"stays aboard": lambda trip: ", ".join(sorted(trip.aboard)), "route (goods for)": _collections}
    marks: list[tuple[str, Cell]] = [("tour", attrgetter("tour")), *_marks(verdict.pickups)]
    _say_routes("Pickups", verdict.pickups, [*marks, *columns.items()], texts=2)


def _collections(trip: Trip) -> str:
    stops = (f"{call.site} ({', '.join(names)})" for call, names in zip(trip.calls, trip.consignments))
    return _path(trip, stops)


def _say_trunks(instance: Instance, verdict: Verdict) -> None:
    rows = [
        (
            trunk.id,
            trunk.start,
            _time(instance, trunk.departs),
            trunk.end,
            _time(instance, trunk.arrives),
            load,
            trunk.cost,
            ", ".join(names),
        )
        for trunk, names, load in verdict.trunks
    ]
    say_table(
        "Trunks", ("trunk", "from", "leaves", "to", "arrives", "tonnes", "cost", "goods for"), rows, left=(0, 1, 3, 7)
    )


def _say_deliveries(instance: Instance, verdict: Verdict) -> None:
    shown = instance.commodities if 1 < len(instance.commodities) <= MOST_COMMODITY_COLUMNS else ()
    has_tours = len(verdict.vehicles) < len(verdict.pickups) + len(verdict.deliveries)
    has_tours |= any(trip.begun for trip in verdict.deliveries)
    has_queues = bool(instance.loading_docks)
    columns: list[tuple[str, Cell]] = [(name, methodcaller("tonnes_of", name)) for name in shown]
    columns += [(kind, partial(_space, kind)) for kind in instance.kinds_of_space]
    columns += [("t back", attrgetter("handed_back.tonnes"))] * any(row.collect for row in instance.customers)
    columns += [("tour", attrgetter("tour"))] * any(trip.tour != trip.number for trip in verdict.deliveries)
    columns += _marks(verdict.deliveries)
    columns += _departures(instance, verdict, has_queues).items() if has_tours or has_queues else ()
    columns.append(("route", lambda trip: _stops(trip, False)))
    _say_routes("Deliveries", [trip for tour in verdict.tours for trip in tour], columns, texts=1)


def _departures(instance: Instance, verdict: Verdict, has_queues: bool) -> Columns:
    sides = sides_of(instance, verdict.pickups, verdict.deliveries) if has_queues else ()
    queues = {trip.name: round(side.queueing_minutes(trip)) for side in sides for trip in side.trips}
    leaves: Columns = {"leaves": lambda trip: _time(instance, trip.depart)}
    return leaves | {"queues": lambda trip: queues.get(trip.name) or ""} if has_queues else leaves


def _marks(trips: Sequence[Trip]) -> list[tuple[str, Cell]]:
    is_any = any(trip.begun or trip.locked for trip in trips)
    return [("kept", lambda trip: "begun" if trip.begun else "locked" if trip.locked else "")] * is_any


def _say_routes(title: str, trips: Sequence[Trip], columns: Sequence[tuple[str, Cell]], texts: int) -> None:
    """The last few of the `columns` are `texts`."""
    headers = ("#", "vehicle", "door", "tonnes", "fill", "km", "cost", *(header for header, _ in columns))
    rows = [(trip.number, *_route(trip), *(cell(trip) for _, cell in columns)) for trip in trips]
    say_table(title, headers, rows, left=(1, *range(len(headers) - texts, len(headers))))


def say_changes(changes: Sequence[str] | None, title: str = "Changes from the initial plan") -> None:
    if changes is not None:
        say(f"\n{title}" + ("" if changes else ": none"))
        for change in changes:
            say(f"  - {change}")


def say_verdict(instance: Instance, verdict: Verdict) -> None:
    cost = verdict.cost
    kinds = {kind: amount for kind, amount in cost.by_kind.items() if amount or kind in cost.kinds._fields}
    say_table("Cost by kind", list(kinds), [list(kinds.values())], left=())
    say(f"\npickup {cost.pickup:.2f} + dock {cost.dock:.2f} + delivery {cost.delivery:.2f} = total {cost.total:.2f}")
    if verdict.queues.is_timed:
        say(f"{verdict.queues.in_words()}.")
    state = "leaves customers out, and keeps every other rule:" if verdict.is_drivable else "is infeasible:"
    say("The plan is feasible." if verdict.feasible else f"The plan {state}")
    for violation in verdict.violations:
        say(f"  - {violation}")
    for remark in remarks_on(instance, verdict):
        say(f"Note: {remark}.")


def say_simulation(verdict: Verdict, simulation: Simulation) -> None:
    headers = "planned", "mean", "5% are under", "median", "5% are over", "minutes late", "tonnes short"
    figures = verdict.cost.total, *simulation.cost, simulation.late_minutes, simulation.shortage
    say_table(f"Cost on {simulation.days:,} days", headers, [figures], left=())
    if risks := [(name, f"{share:.2%}") for name, share in served_shares(simulation).items() if share < 1]:
        title = f"The riskiest of the {len(risks)} customers who are ever late"
        say_table(title, ("customer", "days in time"), risks[:MOST_RISKS_LISTED])
    else:
        say("\nNo customer on a route is late on any day.")
    if simulation.broken:
        rows = [(LIMITS[kind], f"{share:.2%}") for kind, share in simulation.broken.items()]
        say_table("Other limits", ("", "days"), rows)


def _time(instance: Instance, moment: float | None) -> object:
    return "" if moment is None else instance.moment(round(moment)) if instance.clock else moment


def say_timetable(instance: Instance, verdict: Verdict) -> None:
    has_notes = any(site.notes for site in instance.sites)
    headers = ("site", "arrive", "leave", "tonnes", "early", "late", "wait", "reload", "notes" if has_notes else "")
    for tour in verdict.vehicles:
        stops: list[Stop] = []
        for trip in tour:  # a delivery's last stop is the next one's first
            own = stops_of(instance, tour, trip)
            if stops and trip.turn > 1:
                own[0] = own[0]._replace(pauses=stops.pop().pauses)
            stops += own
        rows = [row for stop in stops for row in _timetable_rows(instance, stop)]
        say_table(f"{name_of(tour)} ({tour[0].vehicle.id})", headers, rows, left=(0, len(headers) - 1))


def _timetable_rows(instance: Instance, stop: Stop) -> Iterator[tuple[object, ...]]:
    for pause in stop.pauses:
        yield f"({pause.name})", _time(instance, pause.begin), _time(instance, pause.end), *[""] * 6
    times = (_time(instance, moment) for moment in (stop.arrive, stop.leave))
    figures = float(sum(stop.amounts.values())), stop.early, stop.late, stop.wait, stop.reload
    yield stop.site, *times, *(figure or "" for figure in figures), "; ".join(stop.notes.values())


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
    return trip.vehicle.id, trip.door, trip.load, f"{trip.fill:.0%}", trip.distance, trip.cost


def _space(kind: str, trip: Trip) -> str:
    return f"{trip.space[kind]:g}"


def _stops(trip: Trip, with_amounts: bool) -> str:
    stops = [f"{call.site} ({sum(call.amounts.values()):g})" if with_amounts else call.site for call in trip.calls]
    return _path(trip, stops)


def _path(trip: Trip, stops: Iterable[str]) -> str:
    """With its breaks and rests."""
    names = [trip.start, *stops, *[trip.end] * trip.returns]
    for pause in (pause for pause in reversed(trip.pauses) if pause.kind in ("break", "rest")):
        names.insert(pause.leg + 1, f"({pause.name})")
    return " > ".join(names)
