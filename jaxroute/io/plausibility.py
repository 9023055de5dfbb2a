"""Input that is valid, but probably not what was meant."""

import re
from collections.abc import Iterator

import numpy as np

from jaxroute.errors import JaxrouteNote, JaxrouteWarning, abridged
from jaxroute.io.spreadsheets.matrices import is_triangle
from jaxroute.io.tables.cells.units import words_of
from jaxroute.io.tables.cells.values import spelling_of
from jaxroute.io.tables.columns.vocabulary import EDGES, TERMS
from jaxroute.io.tables.columns.words import SIZES
from jaxroute.model.instance import Instance, idle_fields
from jaxroute.model.records import Network, Vehicle
from jaxroute.model.roads import Roads
from jaxroute.model.values.clock import clock_text
from jaxroute.model.values.fields import STAND_IN, Floats, figure

_FAR_DEGREES = 5  # some hundreds of kilometres
_FAR_KM, _FAR_TIMES = 300, 15  # from the middle, and compared with the typical site
_WIDEST_MAP_KM = 5000
_MOST_LOADS_AN_ORDER = 1000
_SAMPLED_SITES = 150


def findings_on(instance: Instance) -> list[JaxrouteWarning]:
    return [*map(JaxrouteWarning, likely_slips(instance)), *map(JaxrouteNote, _overridden_speeds(instance))]


def _overridden_speeds(instance: Instance) -> Iterator[str]:
    usual = Vehicle.model_fields["speed"].default

    def is_overridden(vehicle: Vehicle) -> bool:
        has_durations = instance.roads_of(vehicle).network.duration is not None
        return vehicle.speed != usual and has_durations and vehicle.time_factor == 1 and vehicle.profile is None

    own = [f"{vehicle.id} ({vehicle.speed:g} km/h)" for vehicle in instance.vehicles if is_overridden(vehicle)]
    if own:
        yield (
            f"the matrix of durations gives all vehicles the same travel times, whatever the speed of {abridged(own)}; "
            "give a slower vehicle a time_factor, or remove that matrix to go by the speeds"
        )


def likely_slips(instance: Instance) -> Iterator[str]:
    customers, costs = instance.customers, instance.costs
    largest = max((vehicle.capacity for vehicle in instance.vehicles if vehicle.has_role("delivery")), default=np.inf)
    if customers and (typical := np.median([customer.demand.total for customer in customers])) > 2 * largest:
        yield f"a typical demand is {typical:g}, but the largest van carries {largest:g}; are demands in kg? Use tonnes"
    truck = max(instance.fleet("pickup"), key=lambda vehicle: vehicle.capacity, default=None)
    if truck and instance.suppliers and customers and typical > _MOST_LOADS_AN_ORDER * truck.capacity:
        yield f"a typical demand is {typical:g} t, but no pickup vehicle carries over {truck.capacity:g} t; check that"
    if costs.fuel_price and not any(vehicle.curb_weight or vehicle.frontal_area for vehicle in instance.vehicles):
        yield "there is a fuel_price, but no vehicle has a curb_weight or frontal_area, so driving costs almost nothing"
    yield from idle_fields(instance)
    if not _is_abstract(instance):
        for find in (_ranges, _sizes, _skills, _fleet, _times, _positions, _matrices):
            yield from find(instance)


def _is_abstract(instance: Instance) -> bool:
    """The field's benchmark files have no units. Their sites and vehicles are numbered, also once converted."""
    return (
        not instance.roads.on_globe
        and all(site.id.removeprefix("P").isdigit() for site in instance.sites)
        and all(re.fullmatch(r"V\d[\d,-]*", vehicle.id) for vehicle in instance.vehicles)
    )


def _ranges(instance: Instance) -> Iterator[str]:
    for table, terms in TERMS.items():
        for term in (term for term in terms if term.doubt):
            low, high = term.plausible
            values = {row.id: getattr(row, term.field) for row in getattr(instance, table)}
            odd = [name for name, value in values.items() if value and value < STAND_IN and not low <= value <= high]
            if odd:
                amount = f"{figure(values[odd[0]])} {term.measure.unit}".rstrip()
                others = f", and as odd for {len(odd) - 1} more" if len(odd) > 1 else ""
                yield f"{table}: {term.field} is {amount} for {odd[0]}{others}; {term.doubt.format(field=term.field)}"


def _sizes(instance: Instance) -> Iterator[str]:
    if sizes := [name for name in instance.commodities if not SIZES.isdisjoint(words_of(name)[:1])]:
        yield (
            f"demand.{sizes[0]} is a commodity, so it is added to the load in tonnes; "
            f"if it is another measure of the same goods, call it space.{sizes[0]}"
        )


def _skills(instance: Instance) -> Iterator[str]:
    spelt: dict[str, str] = {}
    for skill in dict.fromkeys(skill for vehicle in instance.vehicles for skill in vehicle.skills):
        if (other := spelt.setdefault(spelling_of(skill), skill)) != skill:
            yield f"vehicles: {other!r} and {skill!r} are two skills; if they are one, spell them alike"


def _fleet(instance: Instance) -> Iterator[str]:
    """Types that are the same but for their ids, or are called `Van 1` and `Van 2`, are probably single vehicles."""
    alike: dict[object, list[str]] = {}
    for vehicle in (vehicle for vehicle in instance.vehicles if vehicle.count is None):
        figures = tuple(value for field, value in vehicle if field not in ("id", "notes"))
        for key in (figures, re.sub(r"[ #]+\d\d?$", " #", vehicle.id)):
            alike.setdefault(key, []).append(vehicle.id)
    if names := next((names for names in alike.values() if len(names) > 1), None):
        yield f"{abridged(names)} have no count, so there is any number of each; if each is one vehicle, make it 1"


def _times(instance: Instance) -> Iterator[str]:
    doubts = []
    for table, (start, end) in EDGES.items():
        rows = getattr(instance, table)
        ends = [moment for row in rows if (moment := getattr(row, end))]
        moments = ends + [moment for row in rows if (moment := getattr(row, start))]
        remedy = f"write times like 8:30, or name the unit in the header, as in `{end} (%s)`"
        if len(ends) > 1 and 0 < max(moments) <= 1:
            doubts.append(f"every {end} time is below one minute; are they fractions of a day? Write times like 8:30")
        elif len(moments) > 1 and min(moments) > 0 and max(moments) <= 24:
            doubts.append(
                f"{table}: every time is within 24 minutes of midnight; are they hours? If so, {remedy % 'h.mm'}"
            )
        elif _look_like_digits(moments):
            example = next(moment for moment in moments if moment % 15)
            doubts.append(
                f"{table}: {example:g} is read as minutes, which is {clock_text(example)}; "
                f"if {example // 100:.0f}:{example % 100:02.0f} is meant, {remedy % 'hhmm'}"
            )
    yield from doubts
    opens = min(dock.opens for dock in instance.docks)
    missed = [customer for customer in instance.customers if customer.latest is not None and customer.latest < opens]
    if missed and not doubts:
        yield (
            f"the window of {abridged([customer.id for customer in missed])} ends at "
            f"{instance.moment(missed[0].latest or 0)}, before any dock opens at {instance.moment(opens)}; "
            "if it is on the next day, write 2 AM as 26:00"
        )


def _look_like_digits(moments: list[float]) -> bool:
    """As 830 and 1400 do: quarters of an hour if read that way, but not if read as minutes."""
    steps = 5 if len(set(moments)) > 7 else 15
    is_clock = all(400 <= moment <= 2400 and moment % 100 < 60 and moment % 100 % steps == 0 for moment in moments)
    return is_clock and any(moment % 15 for moment in moments)


def _positions(instance: Instance) -> Iterator[str]:
    placed = ~np.isnan(instance.roads.points[:, 0])
    names, points = np.array([site.id for site in instance.sites])[placed], instance.roads.points[placed]
    if len(points) < 2:
        return
    slips = _on_globe(names, points) if instance.roads.on_globe else _on_map(instance, points)
    if slip := next(slips, None):
        yield slip
        return
    lines = Roads([site for site, is_placed in zip(instance.sites, placed) if is_placed], Network())
    middle = np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()
    away = lines.distance(middle, np.arange(len(points)))
    typical = np.sort(away)[max(1, (len(away) - 1) // 2)]
    if len(far := np.flatnonzero(away > max(_FAR_KM, _FAR_TIMES * typical))):
        yield (
            f"{abridged(names[far].tolist())} lies {away[far[0]]:,.0f} km from the other sites; "
            "check its position, and its minus signs"
        )


def _on_globe(names: np.ndarray, points: Floats) -> Iterator[str]:
    centre = np.median(points, axis=0)
    off, off_if_swapped = (np.abs(pairs - centre).max(axis=1) for pairs in (points, points[:, ::-1]))
    if nowhere := names[(points == 0).all(axis=1) & (off > _FAR_DEGREES)].tolist():
        yield f"{abridged(nowhere)} lies at 0° N 0° E, in the sea, far from the other sites; look its position up again"
    if swapped := names[off > np.maximum(_FAR_DEGREES, 3 * off_if_swapped)].tolist():
        yield f"{abridged(swapped)} would lie near the others if lat and lon changed places; are they swapped?"
    if abs(centre[1]) > 72 and abs(centre[0]) < 72:
        yield f"the sites lie at latitude {centre[1]:.1f}, near a pole; are lat and lon swapped?"


def _on_map(instance: Instance, points: Floats) -> Iterator[str]:
    if instance.network.distance is not None:
        return
    span, reach = np.ptp(points, axis=0).max(), np.abs(np.median(points, axis=0))
    could_be_degrees = reach.max() <= 180 and reach.min() <= 90 and (points % 0.5).any()
    if could_be_degrees and 0 < span < min(10, reach.max() / 3):
        yield f"x and y are kilometres, so the sites span {span:.2g} km; if they are degrees, name them lon and lat"
    if np.median(np.abs(points - np.median(points, axis=0)).max(axis=1)) > _WIDEST_MAP_KM / 4:
        yield f"x and y are kilometres, so the sites span {span:,.0f} km; if they are metres, head them like `x (m)`"


def _matrices(instance: Instance) -> Iterator[str]:
    yield from (own := list(_slips_in(instance, instance.network)))
    for name in instance.network.profiles:
        slips = _slips_in(instance, instance.network.of_profile(name))
        yield from (slip.replace("network.", f"network.profiles.{name}.") for slip in slips if slip not in own)


def _slips_in(instance: Instance, network: Network) -> Iterator[str]:
    on_globe = instance.roads.on_globe
    if network.distance is None and network.duration is None:
        return
    if halves := [name for name, matrix in network if isinstance(matrix, np.ndarray) and is_triangle(matrix)]:
        yield f"half of network.{halves[0]} is empty or 0, so those roads are missing or free; fill in both directions"
        return
    sample = np.arange(len(instance.sites))[:: 1 + len(instance.sites) // _SAMPLED_SITES]
    legs = np.ix_(sample, sample)
    kilometres = straight = Roads(instance.sites, Network()).distance(*legs)
    if network.distance is not None:
        kilometres = network.distance[legs]
        # On a map without a scale, only a factor like that of metres says anything.
        (least, most), ratios = ((0.95, 5) if on_globe else (0.005, 200)), _ratios(kilometres, straight)
        if ratios.size and not least <= (ratio := np.median(ratios)) <= most:
            yield (
                f"network.distance is typically {ratio:,.4g} times the straight line between the coordinates; "
                f"is it in {'metres' if ratio > 1 else 'miles, or out of order'}? Give kilometres"
            )
            kilometres = straight
        elif on_globe and ratios.size and np.mean(ratios < 0.8) > 0.1:
            yield "network.distance has many legs shorter than the straight line; are its rows in the sites' order?"
    if network.duration is not None and (speeds := 60 * _ratios(kilometres, network.duration[legs])).size:
        speed = np.median(speeds)
        if not 3 <= speed <= 300:
            yield (
                f"network.duration means a typical speed of {speed:,.3g} km/h; "
                f"is it in {'seconds' if speed < 3 else 'hours, or the distances in metres'}? Give minutes"
            )


def _ratios(above: Floats, below: Floats) -> Floats:
    known = np.isfinite(above) & np.isfinite(below) & (below > 0)
    return above[known] / below[known]
