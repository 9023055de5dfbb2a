"""Which devices get a batch, and how many of its lanes. The choice changes the time taken, and never a plan."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.devices.speeds import Speeds

LEAST_GPU_LANES = 128  # with fewer, a GPU's launches alone take longer than the work does on a few cores
COMPILING_SECONDS = 30.0  # roughly, for a GPU at another width: the least that trying one must promise to save
_USUAL_LANE_SECONDS = 0.005  # for a generation on a core
_LEAST_GAIN = 0.05  # for which a GPU joins the cores
_TRIALS_A_BATCH = 100  # so that trying a slow GPU wastes little
_MOST_PADDING, _ROUNDING = 4, 1.25


class Share(NamedTuple):
    machine: Machine
    width: int


class Team(NamedTuple):
    """GPUs come first, and take as many lanes as their width. The cores take the rest."""

    shares: tuple[Share, ...]
    cores_worth: float | None = None  # how many cores would be as fast, if that has been measured

    def lanes_of(self, lanes: int) -> list[range]:
        """The lanes that each share takes."""
        (machine, width), *others = self.shares
        first = min(lanes, width * len(machine.workers)) if others else lanes
        return [range(first), range(first, lanes)][: len(self.shares)]

    @staticmethod
    def alone(machine: Machine, lanes: int, islands: int = 1) -> "Team":
        """One machine that takes all the lanes."""
        return Team((Share(machine, machine.width(lanes, islands)),))


class Demand(NamedTuple):
    lanes: int  # at once
    generations: float  # that many lanes will go in all, over all chunks; infinite if only the clock limits them
    seconds: float  # the time limit, or infinite
    parts: int  # of a generation; a trial takes one
    islands: int = 1
    is_foretold: bool = False  # whether a dry run must know its programs, so that the GPUs have just one width

    def duration(self, seconds_a_generation: float) -> float:
        """The seconds that it takes at a pace."""
        return min(self.seconds, self.generations * seconds_a_generation)


# Runs a share for a moment, and gives its seconds for a generation.
Trial = Callable[[Share], float]


def candidates(machines: Sequence[Machine], demand: Demand) -> Sequence[Machine]:
    """Those that may get lanes, as far as that is known without timing any."""
    on_cores = demand.duration(demand.lanes * _USUAL_LANE_SECONDS / len(machines[-1].workers))
    is_small = demand.lanes < LEAST_GPU_LANES or (demand.is_foretold and on_cores < COMPILING_SECONDS)
    return machines[-1:] if is_small else machines


def team_for(machines: Sequence[Machine], demand: Demand, speeds: Speeds, trial: Trial) -> Team:
    """The machines that would be done soonest, each with its width."""
    first, *others = candidates(machines, demand)
    if others:
        return _Contest(first, others[0], demand, speeds, trial).winner()
    if first.is_vectorised and not demand.is_foretold:
        return Team((Share(first, _width_at_hand(first, demand, speeds)),))
    return Team.alone(first, demand.lanes, demand.islands)


def _width_at_hand(gpus: Machine, demand: Demand, speeds: Speeds) -> int:
    """One that has been compiled, if its idle lanes cost less than compiling would."""
    own = gpus.width(demand.lanes, demand.islands)
    cheap = [
        width
        for width, seconds in speeds.of(gpus).items()
        if own <= width <= _MOST_PADDING * own and demand.duration(seconds) * (1 - own / width) < COMPILING_SECONDS
    ]
    return min(cheap, default=own)


class _Contest:
    """A GPU's time is far from proportional to its lanes, so only widths that have been measured are chosen."""

    def __init__(self, gpus: Machine, cores: Machine, demand: Demand, speeds: Speeds, trial: Trial) -> None:
        self._gpus, self._cores, self._demand, self._speeds, self._trial = gpus, cores, demand, speeds, trial
        if not speeds.of(cores):
            self._try(cores, 1)
        self._lane_seconds = speeds.of(cores)[1] / len(cores.workers)
        self._without_gpus = demand.lanes * self._lane_seconds

    def winner(self) -> Team:
        width = self._whole_width() if self._demand.is_foretold else self._best_width()
        if width is None or self._seconds_at(width) > (1 - _LEAST_GAIN) * self._without_gpus:
            return Team.alone(self._cores, self._demand.lanes)
        worth = len(self._cores.workers) * self._without_gpus / self._seconds_at(width)
        return Team((Share(self._gpus, width), Share(self._cores, 1)), worth)

    def _whole_width(self) -> int:
        width = self._gpus.width(self._demand.lanes, self._demand.islands)
        if width not in self._speeds.of(self._gpus):
            self._try(self._gpus, width)
        return width

    def _best_width(self) -> int | None:
        """Try the GPUs with all the lanes, and then with their share of them, as far as either may pay."""
        gpus, demand, known = self._gpus, self._demand, self._speeds.of(self._gpus)
        tried_share = min(1, demand.generations * demand.parts / _TRIALS_A_BATCH)
        widest = gpus.width(int(demand.lanes * tried_share), demand.islands)
        if 2 * max(known, default=0) < widest and self._saving(0) >= COMPILING_SECONDS:
            self._try(gpus, widest)
        if known:
            nearest = min(known, key=lambda width: abs(math.log(width / widest)))
            rate = nearest * len(gpus.workers) / known[nearest]
            together = demand.lanes / (rate + 1 / self._lane_seconds)
            # Widths are rounded up, which a GPU that is slower than the cores can't afford.
            rounding = _ROUNDING if rate * self._lane_seconds < 1 else 1
            fair = gpus.width(int(rate * together / rounding), demand.islands)
            if fair not in known and self._saving(together) >= COMPILING_SECONDS:
                self._try(gpus, fair)
        return min(known, key=self._seconds_at, default=None)

    def _seconds_at(self, width: int) -> float:
        """For a generation of all lanes."""
        left = self._demand.lanes - width * len(self._gpus.workers)
        return max(self._speeds.of(self._gpus)[width], left * self._lane_seconds)

    def _saving(self, hoped_seconds: float) -> float:
        best = min([self._without_gpus, *map(self._seconds_at, self._speeds.of(self._gpus))])
        return self._demand.duration(best) * (1 - hoped_seconds / best)

    def _try(self, machine: Machine, width: int) -> None:
        self._speeds.remember(machine, width, self._trial(Share(machine, width)))
