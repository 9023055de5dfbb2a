"""The numbers that steer the search, and the prices that they lead to at one moment of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxroute.search.problem.arrays import UNUSED, Problem
from jaxroute.search.problem.shape import Shape


class Excesses(NamedTuple):
    """One number for each limit that the search may exceed at a price."""

    overload: Array
    time_warp: Array
    shortage: Array  # of a commodity, or too much of it
    imbalance: Array  # goods that are brought to another dock than the one that needs them


class PickupSettings(NamedTuple):
    """For the steps that work on the pickups."""

    turns: Array  # [steps] 1 for those of the schedule that do
    supply: Array  # [C] all that is on offer
    mean_removed: Array
    spacing: Array  # km between neighbouring offers
    reload_share: Array  # of the steps, in which the amounts at shared suppliers are settled afresh
    ruin_share: Array  # of the steps that follow a change of needs, in which strings are removed too
    upgrade_share: Array  # of the steps, in which a truck may take more than it holds, to become a larger one
    part_load_share: Array  # and in which some take less
    split_price: Array  # the mean of what an insertion is charged for leaving some of an offer behind
    stiffness: Array  # the share by which each unit of imbalance raises the penalty on it
    truck_imbalance: Array  # what each truck that it saves counts as
    supply_share: Array  # of the steps, which try to balance the docks while they are out of balance
    overdraw_share: Array  # and in which a dock may get more than it needs
    balance_share: Array  # of the steps on the deliveries, whose insertions mind the balance
    deadline_share: Array  # of the steps, whose insertions mind when the dock is ready
    first_generations: Array  # in which the pickups follow every promising change at once
    optimism: Array  # the mean of what the pickups are hoped to save when the needs change


class SkipSettings(NamedTuple):
    """Where customers may be left out: see `moves.skipping`."""

    missing_price: Array  # for one that has no skip cost
    served_share: Array  # of the steps, whose centre is on a route
    most_unserved: Array
    bold_share: Array
    boldness: Array
    first_boldness: Array
    generosity: Array  # until it ends; see `Prices`
    generosity_ends: Array


class MeetingSettings(NamedTuple):
    """For selection, crossover and decomposition."""

    selections: Array  # the most in a run
    takeovers: Array  # how often in a run one individual's offspring could replace all others
    least_distance: Array  # the legs in which survivors should differ; it falls to 0
    crossover_share: Array  # of the replaced individuals; the others become copies
    crossover_from: Array  # selections in a run. A child takes steps to repair, which a shorter run can't spare
    crossover_ends: Array
    own_best_share: Array  # of the donors; those that are neither of these two are survivors
    run_best_share: Array
    relocation_share: Array  # of the replaced individuals
    most_sharing: Array  # the largest population that shares out the work on one plan, and doesn't compete
    most_regions: Array
    decomposition_ends: Array


class Settings(NamedTuple):
    """Money is in grains, so all of these scale with the instance."""

    room: Array  # stops. The instance's own, and no array's length, so that a larger program gives the same plans
    first_temperature: Array
    last_temperature: Array
    mean_removed: Array  # customers in one ruin
    longest_string: Array
    repair_share: Array  # of the other moves, which a ruin follows
    far_share: Array  # of the ruins, whose later strings lie around a second centre
    refit_share: Array  # of the steps, in which vehicles follow their loads
    fair_penalties: Excesses  # for a unit of each
    least_excesses: Excesses  # or a chain could settle a hair over a limit, where no penalty bites
    lowest_penalties: Excesses
    highest_penalties: Excesses
    adaptation: Array  # the share by which a step may change a penalty, at first
    last_adaptation: Array  # see `schedules.adaptation_at`
    settling: Array  # generations
    feasible_share: Array  # of the steps, after which each limit should be kept
    reheating: Array  # see `schedules.reheating`
    stiffness: Array  # the share by which each unit of overload raises the penalty on it
    violation_price: Array  # for any other broken rule
    mean_load: Array
    km_grains: Array  # lengths are added up in whole parts of a km: this many to one
    km_prices: Array  # [K] half loaded, for such a part
    truck_price: Array  # roughly what one more pickup costs
    truck_load: Array
    truck_softness: Array  # at the start; see `Prices`
    forklift_softness: Array
    softness_ends: Array  # the progress at which both have fallen to 0
    relocation_ends: Array  # the progress after which copies no longer try other docks
    nudge: Array  # the ticks by which a move may shift a departure, or a dock's readiness
    schedule: Array  # [steps] which move each step of a generation makes
    meeting: MeetingSettings
    pickups: PickupSettings = UNUSED
    skipping: SkipSettings = UNUSED


class Prices(NamedTuple):
    """A truck or forklift trip that is less full than its `softness` is charged in proportion to its load.

    That turns the steps in the cost into ramps, along which the search can empty it.
    """

    penalties: Excesses
    truck_softness: Array
    forklift_softness: Array
    # Whether an upgrade is priced for the km that a route gains in a step. Always favours small vans, and never large.
    is_thrifty: Array
    balance: Array  # the price of imbalance in an estimate
    # The share by which skip costs count for more. A route pays only once it is well formed, and is hard to win back.
    generosity: Array


@dataclass(frozen=True)
class Operators:
    """A user's own, in place of the search's. A program is known by their digest."""

    ruin: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    temperature: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    generations: int | None = None  # over which that schedule is stretched, whatever the run's limit
    digest: str = ""
    fit_one_kernel: bool = True


class Context(NamedTuple):
    """What stays fixed during a step."""

    shape: Shape
    problem: Problem
    settings: Settings
    prices: Prices
    is_pickup: Any = np.False_  # the side that the step works on
    solution: Any = UNUSED  # as it was before the step, for a rule that looks at the other side
