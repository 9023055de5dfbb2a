"""How many individuals a run has."""

import math

from jaxroute.search.memetic.setup.tuning import LEAST_SHARE, STEPS

GPU_POPULATION = 64
STEPS_A_CORE_SECOND = 35_000  # roughly
FEWEST_STEPS, MOST_STEPS, _STEPS_A_CUSTOMER = 80_000, 600_000, 2000  # of a run without a limit
# Rivals beat regions from this many steps for each customer, up to this size. Beyond it they need far more.
_RIVALRY_FROM, _RIVALRY_SIZE = 6000, 600
_MOST_RIVALS = 64
_EASY_SIZE = 200  # beyond it, a population takes longer to mix, and is made smaller


def default_steps(num_customers: int) -> int:
    """The steps of a run without a limit."""
    return min(max(_STEPS_A_CUSTOMER * num_customers, FEWEST_STEPS), MOST_STEPS)


def generations_for(steps: int, num_customers: int) -> int:
    """The generations that share out so many steps among a population."""
    return steps // STEPS // population_for(steps, num_customers)


def least_population(num_customers: int) -> int:
    """Long chains matter more than many, except where the instance is so small that a chain soon settles."""
    return 8 if num_customers <= 25 else 4 if num_customers <= 70 else 2


def population_for(steps: float, num_customers: int) -> int:
    """For a run of this many steps in all. More of them make chains both longer and more numerous."""
    depth = steps / num_customers
    rivalry_from = _RIVALRY_FROM * max(1, num_customers / _RIVALRY_SIZE) ** 2
    if num_customers >= 2 * LEAST_SHARE and depth < rivalry_from:
        return least_population(num_customers)
    rivals = math.sqrt(depth * min(1, _EASY_SIZE / num_customers)) / 4
    return min(max(2 * round(rivals / 2), least_population(num_customers)), _MOST_RIVALS)
