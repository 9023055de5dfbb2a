"""From the sheets to a `Plan`, with fresh departures where an edit has made them stale."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from jaxroute.errors import InputError, abridged, note, warn
from jaxroute.io.plan_workbook.record import RECORD, Record, checksum_of, record_in
from jaxroute.io.plan_workbook.routes import Context, Edited, Written, names_in, route_of, to_mark
from jaxroute.io.plan_workbook.rows import Row, rows_by_route, rows_of, spelt_like
from jaxroute.io.spreadsheets.workbook_reading import workbook_grids
from jaxroute.io.tables.cells.grid import Grid
from jaxroute.model.checking.checker import check
from jaxroute.model.instance import Instance
from jaxroute.model.plan import (
    PickupRoute,
    Plan,
    Route,
    TrunkLoad,
    require_known_names,
    routes_of,
    tour_numbers,
    untimed,
    with_routes,
)
from jaxroute.model.replanning.retiming import merit, retimed
from jaxroute.model.replanning.tours import numbered, without_needless_numbers
from jaxroute.model.values.fields import to_identifier

_ROW_OF_LIST = re.compile(r"(?:(pickups|deliveries) )?row (\d+)")
_NAMING_COLUMNS = "site", "vehicle", "trunk"


def workbook_plan(content: bytes, instance: Instance | None) -> Plan:
    """Without the `instance`, departures that are stale are left open."""
    grids = {name.strip().lower(): grid for name, grid in workbook_grids(content).items()}
    if "stops" not in grids:
        raise InputError("has no sheet 'stops', so it is no plan; give a workbook that `jaxroute report` wrote")
    record = _record(grids, instance)
    before = record.plan
    written = dict(zip(_names(before), map(Written, routes_of(numbered(before)), record.departures)))
    context = Context(written, {*record.docks, *(instance.index.docks if instance else ())}, instance)
    known = {stop.customer for route in routes_of(before) for stop in route.stops if stop.customer}
    known |= set(instance.index.customers if instance else ())

    stops = rows_of(grids["stops"], ("route", "site"))
    if instance:
        stops = spelt_like({*instance.index.position, *instance.index.vehicles}, stops)
    rows = dict(sorted(rows_by_route(stops, context.docks).items(), key=lambda pair: _in_order(pair[0])))
    found = {name: route_of(name, own, context, known) for name, own in rows.items()}
    edits = _with_locks({name: own for name, own in found.items() if own}, grids.get("routes"), written)
    if emptied := [name for name in found if name not in edits]:
        note(f"{grids['stops'].name}: no stop is left on {abridged(emptied)}, which is dropped")
    loads = rows_of(grids["trunks"], ("trunk", "consignments")) if "trunks" in grids else None
    trunks = before.trunks if loads is None else _trunks(loads, known, before.trunks)

    plan = _joined(before, edits, trunks, rows, instance)
    plan._places = {
        name: f"{row.place}, {column}"
        for row in reversed((*stops, *(loads or ())))
        for column, name in _names_on(row, known)
    }
    plan._loads, plan._made_for = before._loads, before._made_for
    is_rearranged = edits.keys() != written.keys() or trunks != before.trunks
    if is_rearranged or any(own.is_changed for own in edits.values()):
        plan = _with_fresh_departures(instance, plan, edits, are_typed=RECORD in grids)
    if tour_numbers(plan) != tour_numbers(before) or len(plan.pickups) != len(before.pickups):
        return without_needless_numbers(plan)
    return with_routes(
        plan, (own.model_copy(update={"tour": old.tour}) for own, old in zip(routes_of(plan), routes_of(before)))
    )


def _record(grids: Mapping[str, Grid], instance: Instance | None) -> Record:
    if RECORD not in grids:
        if instance is None:
            raise InputError(f"lacks its hidden sheet {RECORD!r}, which says what its docks are; pass the instance too")
        return Record(Plan(instance=instance.name, deliveries=()))
    record = record_in(grids[RECORD])
    for name, checksum in record.checksums.items():
        if name in grids and checksum_of(cells for _, cells in grids[name].rows) != checksum:
            warn(f"{grids[name].name}: has been edited, but only follows from the plan; edit the sheet 'stops' instead")
    return record


def _names(plan: Plan) -> list[str]:
    sides = ("pickup", plan.pickups), ("delivery", plan.deliveries)
    return [f"{kind} {number}" for kind, routes in sides for number in range(1, len(routes) + 1)]


def _in_order(name: str) -> tuple[bool, int]:
    """The number in a route's name is its place in the plan, and so its turn at its door."""
    kind, number = name.split()
    return kind != "pickup", int(number)


def _with_locks(edits: dict[str, Edited], grid: Grid | None, written: Mapping[str, Written]) -> dict[str, Edited]:
    """The sheet of routes has them too."""
    has_column = grid is not None and any("locked" in cells for _, cells in grid.rows[:1])
    for row in rows_of(grid, ("route", "locked")) if grid and has_column else ():
        name, is_locked = row.label or "", bool(row.read("locked", to_mark))
        if name in edits and is_locked != (name in written and written[name].route.locked):
            edits[name] = edits[name]._replace(route=edits[name].route.model_copy(update={"locked": is_locked}))
    return edits


def _trunks(rows: Sequence[Row], known: set[str], before: tuple[TrunkLoad, ...]) -> tuple[TrunkLoad, ...]:
    loads = []
    for row in rows:
        if names := row.read("consignments", lambda cell: names_in(cell, known)):
            if (trunk := row.read("trunk", to_identifier)) is None:
                raise row.error("trunk", "is empty; name the one that takes these consignments")
            loads.append(TrunkLoad(trunk=trunk, customers=tuple(names)))
    old, new = (Counter((load.trunk, name) for load in own for name in load.customers) for own in (before, loads))
    return before if old == new else tuple(loads)


def _names_on(row: Row, known: set[str]) -> Iterator[tuple[str, str]]:
    """With their columns, for a message about one that the instance lacks."""
    yield from ((column, name) for column in _NAMING_COLUMNS if (name := row.read(column, to_identifier)))
    yield from (("consignments", own) for own in row.read("consignments", lambda cell: names_in(cell, known)) or ())
    yield from ((column, column.partition(".")[2]) for column in row.cells if column.startswith("tonnes."))
    if "pause" in row.cells and row.break_number:
        yield "pause", f"break {row.break_number} of {row.cells.get('vehicle')}"


def _joined(
    before: Plan, edits: Mapping[str, Edited], trunks: tuple[TrunkLoad, ...], rows: Mapping[str, Sequence[Row]],
    instance: Instance | None,
) -> Plan:  # fmt: skip
    plan = with_routes(before, _with_doors([own.route for own in edits.values()], instance))
    try:
        return numbered(Plan(**dict(plan) | {"trunks": trunks}))
    except InputError as error:
        names = {"pickups": list(edits)[: len(plan.pickups)], "deliveries": list(edits)[len(plan.pickups) :]}

        def in_sheet(problem: str) -> str:
            def replaced(match: re.Match[str]) -> str:
                name = names[match[1] or problem.split()[0]][int(match[2]) - 1]
                return name if match.start() else f"{rows[name][0].place} ({name})"

            return _ROW_OF_LIST.sub(replaced, problem)

        raise InputError(*map(in_sheet, error.problems)) from None


def _with_doors(routes: Sequence[Route], instance: Instance | None) -> Iterator[Route]:
    """A new route that names none takes the one that the fewest others have."""
    users = Counter((type(route), route.start, route.door) for route in routes)
    for route in routes:
        if not route.door:
            dock = instance.index.docks.get(route.start) if instance else None
            doors = 1 if dock is None else dock.inbound_doors if isinstance(route, PickupRoute) else dock.outbound_doors
            _, door = min((users[type(route), route.start, door], door) for door in range(1, doors + 1))
            users[type(route), route.start, door] += 1
            route = route.model_copy(update={"door": door})
        yield route


def _with_fresh_departures(instance: Instance | None, plan: Plan, edits: Mapping[str, Edited], are_typed: bool) -> Plan:
    """For the tours that were edited; and for all, if the plan else breaks more rules. What was typed stays."""
    routes, typed = routes_of(plan), {place for place, own in enumerate(edits.values()) if own.is_timed and are_typed}
    tours = {route.tour for route, own in zip(routes, edits.values()) if own.is_changed}
    stale = {place for place, route in enumerate(routes) if route.tour in tours and not route.begun} - typed
    opened = with_routes(plan, (untimed(own) if place in stale else own for place, own in enumerate(routes)))
    if instance is None or not _is_known(instance, plan):
        if names := [name for name, old, new in zip(edits, routes, routes_of(opened)) if old.depart != new.depart]:
            note(f"an edit has made the departure of {abridged(names)} stale, and it is left open")
        return opened
    fixed = {place for place, route in enumerate(routes_of(opened)) if route.depart is not None}
    fresh = retimed(instance, opened, fixed)
    if (breaches := merit(instance, fresh)[0]) and merit(instance, other := retimed(instance, fresh, typed))[
        0
    ] < breaches:
        fresh = other
    verdict = check(instance, fresh)
    trips = zip(edits, routes, routes_of(fresh), (*verdict.pickups, *verdict.deliveries))
    moved = [
        f"{name} at {instance.moment(round(trip.depart))}" for name, old, new, trip in trips if old.depart != new.depart
    ]
    if moved:
        note(f"departures that an edit has made stale are chosen afresh: {abridged(moved, 10)}")
    return fresh


def _is_known(instance: Instance, plan: Plan) -> bool:
    """If not, whoever uses the plan says so."""
    with suppress(InputError):
        require_known_names(instance, plan)
        return True
    return False
