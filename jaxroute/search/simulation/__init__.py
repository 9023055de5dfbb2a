"""Drives a plan on many days at once. `steps` writes the plan out for `days`, which is all that runs on the device."""

from typing import Any

import jax
import numpy as np

from jaxroute.model.checking.checker import Verdict
from jaxroute.model.instance import Instance
from jaxroute.model.simulation import LIMITS, Days, Simulation, Spread
from jaxroute.search.kernel.rng import keys_of
from jaxroute.search.runtime.devices.detection import host_device
from jaxroute.search.runtime.programs.compiler import usual_numbers
from jaxroute.search.simulation.days import simulated_days
from jaxroute.search.simulation.steps import Itinerary

_MOST_CELLS, _MOST_AT_ONCE = 2**21, 1024  # steps times days, and days, in one call
_DAYS_FOR_BANDS = 2000
_BAND = 0.05, 0.95


def simulated(instance: Instance, verdict: Verdict, days: Days, stream: int = 0) -> Simulation:
    """Of the plan that has this `verdict`. Each `stream` of a seed has days of its own."""
    itinerary = Itinerary(instance, verdict)
    arrays, key = itinerary.arrays(), keys_of([days.seed], stream + 1)[stream]
    at_once = max(1, min(_MOST_CELLS // arrays.steps.site.size, _MOST_AT_ONCE))
    costs, arrivals, sums = [], [], dict[str, Any]()
    with usual_numbers(), jax.enable_x64(True), jax.default_device(host_device()):
        arrays = jax.device_put(arrays)
        for first in range(0, days.days, at_once):
            count = min(at_once, days.days - first)
            block = simulated_days(arrays, key, np.arange(first, first + at_once, dtype=np.uint32), count)
            costs.append(np.asarray(block.cost)[:count])
            sums = {name: sums.get(name, 0) + np.asarray(own) for name, own in block.sums._asdict().items()}
            if first < _DAYS_FOR_BANDS:
                arrivals.append(np.asarray(block.arrive)[itinerary.calls, : min(count, _DAYS_FOR_BANDS - first)])
    cost, means = itinerary.fixed_cost + np.concatenate(costs), {name: own / days.days for name, own in sums.items()}
    shares = {name: float(means["on_time"][step]) for name, step in itinerary.customers.items()}
    bands = iter(_bands(np.concatenate(arrivals, axis=1)))
    return Simulation(
        days.days,
        days.seed,
        Spread(float(cost.mean()), *np.quantile(cost, (0.05, 0.5, 0.95)).tolist()),
        {row.id: shares.get(row.id, 0.0) for row in instance.customers},
        float(means["shortage"]),
        float(means["late_minutes"]),
        {name: share for name, share in zip(LIMITS, means["broken"].tolist()) if name in itinerary.kinds_of_limit},
        frozenset(instance.index.customers.keys() - shares.keys()),
        {trip.name: tuple(next(bands) for _ in trip.calls) for trip in (*verdict.pickups, *verdict.deliveries)},
    )


def _bands(arrivals: np.ndarray) -> list[tuple[float, float]]:
    """For each row."""
    places = [round(share * (arrivals.shape[1] - 1)) for share in _BAND]
    return [(low, high) for low, high in np.sort(arrivals, axis=1)[:, places].tolist()]
