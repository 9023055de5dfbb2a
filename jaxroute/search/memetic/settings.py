"""The numbers that steer the search, and the prices that they lead to at one moment of it."""

from typing import NamedTuple

from jax import Array

from jaxroute.search.problem.arrays import UNUSED, Problem
from jaxroute.search.problem.shape import Shape


class Excesses(NamedTuple):
    """One number for each limit that the search may exceed at a price."""

    overload: Array
    overtime: Array
    shortage: Array


class Settings(NamedTuple):
    """Money is in grains, so all of these scale with the instance."""

    # These two are the instance's own, and no array's length, so that a larger program gives the same plans.
    bench_room: Array  # customers
    most_visits: Array  # for one pool
    first_temperature: Array
    last_temperature: Array
    mean_removed: Array  # customers in one ruin
    longest_string: Array
    repair_share: Array  # of the other moves, which a ruin follows
    far_share: Array  # of the ruins, whose later strings lie around a second centre
    refit_share: Array  # of the steps, in which vehicles follow their loads
    fair_penalties: Excesses  # for a unit of each
    least_excesses: Excesses  # or a chain could settle a hair over a limit, where no penalty bites
    highest_penalties: Excesses
    tightening: Array  # the factor on a penalty after a step that exceeds its limit
    loosening: Array  # and after one that doesn't
    fever: Array  # see `schedules.fever`
    stiffness: Array  # the share by which each unit of overload raises the penalty on it
    breach_price: Array  # for any other broken rule
    mean_load: Array
    km_grains: Array  # lengths are added up in whole parts of a km: this many to one
    van_km_prices: Array  # [K] half loaded, for such a part
    truck_price: Array  # roughly what one more pickup costs
    truck_km_price: Array
    truck_load: Array
    truck_softness: Array  # at the start; see `Prices`
    forklift_softness: Array
    softness_ends: Array  # the progress at which both have fallen to 0
    relocation_ends: Array  # the progress after which copies no longer try other docks
    schedule: Array  # [steps] which move each step of a generation makes
    space_loads: Array = UNUSED  # [kinds] the overload that a unit of each kind of space counts as
    nudge: Array = UNUSED  # the ticks by which a move may shift a departure, or a dock's readiness
    # Where customers may be left out: see `moves.skipping`.
    missing_price: Array = UNUSED  # for one that has no skip cost
    served_share: Array = UNUSED  # of the steps, whose centre is on a route
    most_invited: Array = UNUSED
    bold_share: Array = UNUSED
    boldness: Array = UNUSED
    first_boldness: Array = UNUSED
    generosity: Array = UNUSED  # until it ends; see `Prices`
    generosity_ends: Array = UNUSED


class Prices(NamedTuple):
    """A truck or forklift trip that is less full than its `softness` is charged in proportion to its load.

    That turns the steps in the cost into ramps, along which the search can empty it.
    """

    penalties: Excesses
    truck_softness: Array
    forklift_softness: Array
    # Whether an upgrade is priced for the km that a route gains in a step. Always favours small vans, and never large.
    is_thrifty: Array
    # The share by which skip costs count for more. A route pays only once it is well formed, and is hard to win back.
    generosity: Array = UNUSED


class Context(NamedTuple):
    """What stays fixed during a step."""

    shape: Shape
    problem: Problem
    settings: Settings
    prices: Prices
