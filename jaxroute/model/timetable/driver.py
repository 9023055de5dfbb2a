"""A driver's clock along one route: breaks, rests, and the waits at sites."""

import math
from collections.abc import Iterable

from jaxroute.model.records import Customer, Supplier, Vehicle
from jaxroute.model.timetable.trips import Pause
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.model.values.periods import opened

_MOST_LISTED = 100  # rests on one stretch; any more are listed as one


class Driver:
    """`breaks` has the leg and the number of each that the plan lists, in its order."""

    def __init__(self, vehicle: Vehicle, clock: float, at_wheel: float, breaks: Iterable[tuple[int, int]]) -> None:
        self.clock, self.at_wheel, self.pauses = clock, at_wheel, list[Pause]()
        self._vehicle, self._breaks, self._leg = vehicle, list(breaks), -1
        self._rest = vehicle.rest
        self._longest = vehicle.max_driving if vehicle.must_rest and vehicle.max_driving else math.inf

    def drive(self, minutes: float) -> None:
        """The next leg."""
        self._leg += 1
        for number in self._breaks and [number for leg, number in self._breaks if leg == self._leg]:
            own = self._vehicle.breaks[number - 1]
            minutes -= self._drive_until(own.earliest, minutes)
            stopped = self.clock
            if own.earliest > self.clock + TOLERANCE:
                self._stand("waiting", own.earliest - self.clock, number)
            self._stand("break", own.minutes, number)
            self._count_afresh(since=stopped)
        self._drive(minutes)

    def call(self, site: Supplier | Customer, waits: bool, stay: float) -> tuple[float, float, float, float]:
        """When it counts as arriving; and the minutes that it is early, is late and waits."""
        stopped = self.clock
        if site.closed and (moment := opened(site.closed, stopped)) > stopped:
            self.pauses.append(Pause("closed", self._leg, stopped, moment))
            self.clock = moment
        arrive, earliest, latest = self.clock, site.earliest, site.latest
        early = earliest - arrive if earliest is not None and arrive < earliest else 0.0
        late = arrive - latest if latest is not None and arrive > latest else 0.0
        wait = waits * early
        if wait and site.closed:
            wait = opened(site.closed, arrive + wait) - arrive
        self.clock += wait
        self._count_afresh(since=stopped)
        self.clock += stay
        return arrive, early, late, wait

    def _count_afresh(self, since: float) -> None:
        if self.clock - since >= self._rest - TOLERANCE:
            self.at_wheel = 0.0

    def _stand(self, kind: str, minutes: float, number: int = 0) -> None:
        self.pauses.append(Pause(kind, self._leg, self.clock, self.clock + minutes, number))  # type: ignore[arg-type]
        self.clock += minutes

    def _drive(self, minutes: float) -> None:
        """With a rest wherever one falls due, unless the drive ends there."""
        if self.at_wheel + minutes > self._longest + TOLERANCE:
            rests = math.ceil((self.at_wheel + minutes - TOLERANCE) / self._longest) - 1
            for count in [1] * rests if rests <= _MOST_LISTED else [rests]:
                stint = count * self._longest - self.at_wheel
                self.clock, self.at_wheel, minutes = self.clock + stint, 0.0, minutes - stint
                self._stand("rest", count * self._rest)
        self.clock += minutes
        self.at_wheel += minutes

    def _drive_until(self, moment: float, most: float) -> float:
        """Gives the minutes driven. A rest that has begun by then goes on."""
        driven, is_resting = max(0.0, moment - self.clock), False
        if self._longest < math.inf:
            cycles, since = divmod(self.at_wheel + driven, self._longest + self._rest)
            is_resting = since > self._longest + TOLERANCE or (cycles > 0 and since == 0)
            driven = cycles * self._longest + min(since, self._longest) - self.at_wheel
        self._drive(min(driven, most))
        if is_resting and driven < most - TOLERANCE:
            self._stand("rest", self._rest)
            self.at_wheel = 0.0
        return min(driven, most)
