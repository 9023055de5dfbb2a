"""The numbers that steer the search, and the prices that they lead to at one moment of it."""

from typing import NamedTuple

from jax import Array

from jaxroute.search.problem import Problem, Shape


class Settings(NamedTuple):
    """Money is in grains, so all of these scale with the instance."""

    first_temperature: Array
    last_temperature: Array
    mean_removed: Array  # customers in one ruin
    longest_string: Array
    repair_share: Array  # of the other moves, which a ruin follows
    far_share: Array  # of the ruins, whose later strings lie around a second centre
    refit_share: Array  # of the steps, in which vehicles follow their loads
    fair_penalties: Array  # [3] for a unit of overload, overtime and shortage
    least_excesses: Array  # [3] or a chain could settle a hair over a limit, where no penalty bites
    tightening: Array  # the factor on a penalty after a step that exceeds its limit
    loosening: Array  # and after one that doesn't
    breach_price: Array  # for any other broken rule
    van_km_prices: Array  # [K] half loaded
    truck_price: Array  # roughly what one more pickup costs
    truck_km_price: Array
    truck_load: Array
    softness: Array  # [2] of trucks and forklift trips at the start; see `Prices`
    softness_ends: Array  # the progress at which it has fallen to 0
    relocation_ends: Array  # the progress after which copies no longer try other docks
    schedule: Array  # [steps] which move each step of a generation makes


class Prices(NamedTuple):
    """A truck or forklift trip that is less full than its `softness` is charged in proportion to its load.

    That turns the steps in the cost into ramps, along which the search can empty it.
    """

    overload: Array
    overtime: Array
    shortage: Array
    truck_softness: Array
    forklift_softness: Array


class Context(NamedTuple):
    """What stays fixed during a step."""

    shape: Shape
    problem: Problem
    settings: Settings
    prices: Prices
