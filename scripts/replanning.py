"""Replanning: random days against the rule, tiny ones against enumeration, new orders, and the cost of changes."""

import argparse
import sys
import warnings
from itertools import islice

from measuring import ROOT

import jaxroute as jr

sys.path.insert(0, str(ROOT))
from tests.replan_enumerator import least
from tests.replans import KINDS, broken_promises, one_program, replans

FIRST_SEED, COUNT, TOLERANCE = 1000, 100, 1e-3
TINY = {"day": 5, "consigned": 3, "driver": 4, "traffic": 3, "consigned-driver": 2}  # the most customers


def random_days(kinds: list[str]) -> str:
    """Each with up to 14 customers, and a vehicle off the road."""
    faults, unserved = [], 0
    for kind in kinds:
        with one_program(KINDS[kind][1]):
            for replan in islice(replans(kind, FIRST_SEED, 14, 1, generations=10), COUNT // len(KINDS)):
                verdict = replan.solved(generations=30).verdict
                breaches = [own for own in verdict.violations if not own.endswith("is not visited")]
                if found := [*broken_promises(replan, verdict), *breaches]:
                    faults.append(f"\n  {kind} {replan.instance.name}: {found}")
                unserved += bool(verdict.missing)
    count = COUNT // len(KINDS) * len(kinds)
    return f"{count - len(faults)} of {count} keep all; {unserved} leave orders unserved{''.join(faults)}"


def tiny_days(kinds: list[str]) -> str:
    """Half have a vehicle off the road."""
    missed, better = [], 0
    for kind in kinds:
        with one_program(KINDS[kind][1]):
            for replan in islice(replans(kind, FIRST_SEED, TINY[kind], 0.5, generations=10), COUNT // len(KINDS)):
                verdict = replan.solved().verdict
                found = len(verdict.missing), verdict.cost.total
                if not verdict.is_drivable or broken_promises(replan, verdict):
                    found = len(replan.instance.customers) + 1, 0
                best = least(replan, (found[0], found[1] + TOLERANCE))
                better += best is None and verdict.is_drivable
                if best is not None and best < (found[0], found[1] - TOLERANCE):
                    missed.append(f"\n  {kind} {replan.instance.name}: {found} for {best}")
    count = COUNT // len(KINDS) * len(kinds)
    return f"{count - len(missed)} of {count} optimal, {better} of them cheaper than any enumerated{''.join(missed)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jr.JaxrouteWarning)  # random instances look like slips
    for name in arguments.parts:
        print(f"{name}:", PARTS[name](arguments.kinds), flush=True)


PARTS = {"random": random_days, "tiny": tiny_days}

if __name__ == "__main__":
    main()
