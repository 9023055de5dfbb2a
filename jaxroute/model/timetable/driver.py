"""A driver's clock along one route: breaks, rests, and the waits at sites."""

import math
from collections.abc import Iterable

from jaxroute.limits import MOST_SINGLE_RESTS
from jaxroute.model.records import Customer, Supplier, Vehicle
from jaxroute.model.timetable.trips import Pause
from jaxroute.model.traffic import Traffic
from jaxroute.model.values.fields import TOLERANCE
from jaxroute.model.values.periods import opened


class Driver:
    """`breaks` has the leg and the number of each that the plan lists, in its order."""

    def __init__(
        self, vehicle: Vehicle, traffic: Traffic, clock: float, at_wheel: float, breaks: Iterable[tuple[int, int]]
    ) -> None:
        self.clock, self.at_wheel, self.pauses = clock, at_wheel, list[Pause]()
        self._vehicle, self._breaks, self._leg = vehicle, list(breaks), -1
        self._traffic, self._rest = traffic, vehicle.rest
        self._longest = vehicle.max_driving if vehicle.must_rest and vehicle.max_driving else math.inf

    def drive(self, minutes: float) -> None:
        """The next leg, which would take so long at full speed."""
        self._leg += 1
        for number in [number for leg, number in self._breaks if leg == self._leg] if self._breaks else ():
            own = self._vehicle.breaks[number - 1]
            minutes = self._drive(minutes, until=own.earliest)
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

    def _drive(self, minutes: float, until: float = math.inf) -> float:
        """Gives the minutes that are left. A rest is taken wherever one falls due, unless the drive stops there."""
        while True:
            whole, free = self._traffic.duration(self.clock, minutes), until - self.clock
            stint = whole if whole <= free else max(0.0, free)
            if self.at_wheel + stint <= self._longest + TOLERANCE:
                left = 0.0 if stint == whole else max(0.0, minutes - self._traffic.covered(self.clock, stint))
                self.clock, self.at_wheel = self.clock + stint, self.at_wheel + stint
                return left
            ahead = math.floor(
                min(minutes / self._traffic.fastest / self._longest, free / (self._longest + self._rest))
            )
            rests = ahead - 1 if ahead > MOST_SINGLE_RESTS else 1
            stint = rests * self._longest - self.at_wheel
            minutes -= self._traffic.covered(self.clock, stint)
            self.clock, self.at_wheel = self.clock + stint, 0.0
            self._stand("rest", rests * self._rest)
