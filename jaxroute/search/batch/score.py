"""What `evaluate` and `price` give."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

RULES = "malformed", "customers", "capacity", "space", "supply", "time", "roads", "access", "limits", "fleet", "doors"


class Score(NamedTuple):
    """Costs are in the instance's money, and infinite for arrays that stand for no plan."""

    total: Array
    pickup: Array
    dock: Array
    delivery: Array
    violation: Array  # the sum of the violations: 0 if feasible
    violations: dict[str, Array]  # by rule


def score_of(stages: tuple[Any, Any, Any], is_sound: Array, violations: dict[str, Any]) -> Score:
    """From the costs of the stages, and the rules that can be broken."""
    costs = [jnp.where(is_sound, cost, jnp.inf).astype(jnp.float32) for cost in (sum(stages), *stages)]
    by_rule = {rule: jnp.where(is_sound, violations.get(rule, 0), rule == "malformed") for rule in RULES}
    by_rule = {rule: amount.astype(jnp.float32) for rule, amount in by_rule.items()}
    return Score(*costs, sum(by_rule.values()), by_rule)  # type: ignore[call-arg, arg-type]
