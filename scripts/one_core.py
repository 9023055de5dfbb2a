"""A run of the default search below the public API, for scripts that time its parts."""

import jaxroute as jr
from jaxroute.search.memetic.algorithm import Memetic
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.chunk import Budget, Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Layout
from jaxroute.search.runtime.devices.sharing import Team
from jaxroute.search.runtime.jobs import Job


def searched(instance: jr.Instance, population: int, generations: int) -> Chunk:
    encoding = encode(instance, padded(needs(instance)))
    algorithm, one_core = Memetic(encoding.shape), Team.alone(machines_for("cpu", 1)[0], 1)
    chunk = Chunk(algorithm, [Job(encoding, algorithm.settings(encoding), 0)], Layout(population), one_core)
    chunk.compile()
    chunk.run(Budget(generations))
    return chunk
