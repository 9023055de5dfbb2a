"""The chart of who is at each door and when, and who waits."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxroute.model.checking.checker import Verdict, check
from jaxroute.model.checking.doors import Side, sides_of
from jaxroute.model.instance import Instance
from jaxroute.model.plan import Plan
from jaxroute.model.timetable import Trip
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.report.figures import GREY, axes_for, colour, font_families, literal
from jaxroute.report.plan.plots import tick_clock_times

_BAR, _BELOW = 0.5, 0.36  # of a door's row: the height of a bar, and of the room under it for those who wait
_NUMBERED_FROM = 0.018  # of the chart's width; a narrower bar has no room for its number
_MOST_NAMED_DOORS, _MOST_WITH_IDLE_DOORS = 70, 24


def plot_doors(instance: Instance, plan: Plan, ax: Axes | None = None) -> Axes:
    """A row for each door, and a bar with its number for each route there. A line leads to it while it waits."""
    return door_chart(instance, check(instance, plan), ax)


def door_chart(instance: Instance, verdict: Verdict, ax: Axes | None = None) -> Axes:
    sides = [side for side in sides_of(instance, verdict.pickups, verdict.deliveries) if side.trips]
    rows = {
        f"{literal(side.dock, 24)} {side.name} {door}": (side, trips)
        for side in sides
        for door, trips in side.doors.items()
        if trips or len(side.doors) <= _MOST_WITH_IDLE_DOORS
    }
    ax = axes_for(ax, 9, min(16, 1.2 + 0.36 * len(rows)))
    moments = [moment for side in sides for trip in side.trips for moment in trip.at_door]
    narrowest = _NUMBERED_FROM * (max(moments, default=0) - min(moments, default=0))
    for row, (side, trips) in enumerate(rows.values()):
        _draw_door(ax, row, side, trips, narrowest)
    step = 1 + len(rows) // _MOST_NAMED_DOORS
    ax.set_yticks(range(0, len(rows), step), list(rows)[::step], family=font_families())
    ax.set_ylim(len(rows) - 0.2, -0.6)
    ax.use_sticky_edges = False
    ax.margins(x=0.02)
    tick_clock_times(ax)
    is_any_held = any(trip.queued > side.queueing_minutes(trip) + TOLERANCE for side in sides for trip in side.trips)
    keys = [
        *[Patch(color=GREY, label="a pickup is unloaded")] * bool(verdict.pickups),
        Patch(color=colour(0), label="a delivery is loaded (a colour for each vehicle)"),
        Line2D([], [], color=GREY, marker="o", markersize=3, linewidth=1, label="it queues"),
        *[Line2D([], [], color=GREY, linestyle=":", label="it is held for this turn")] * is_any_held,
    ]
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")
    return ax


def _draw_door(ax: Axes, row: int, side: Side, trips: Sequence[Trip], narrowest: float) -> None:
    waiting = [trip for trip in trips if trip.queued > TOLERANCE]
    for trip in trips:
        (begins, _), shade = trip.at_door, GREY if trip.is_pickup else colour(trip.tour - 1)
        ax.barh(row, trip.handled, _BAR, begins, color=shade, edgecolor="white" if trip.handled else shade)
        if trip.handled > narrowest:
            ax.text(begins + trip.handled / 2, row, str(trip.number), color="white", size=8, ha="center", va="center")
        if trip.queued > TOLERANCE:
            edge = row + _BAR / 2
            level = edge + _BELOW * (1 + waiting.index(trip)) / (len(waiting) + 0.5)
            way = [begins - trip.queued, begins, begins], [level, level, edge]
            ax.plot(*way, color=shade, linewidth=1, linestyle=":", marker="o", markersize=3, markevery=[0])
            for period in side.queueing(trip):
                ax.plot(period, [level, level], color=shade, linewidth=1.2)
