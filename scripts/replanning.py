"""Replanning: random days against the rule, tiny ones against enumeration, new orders, and the cost of changes."""

import argparse
import math
import sys
import threading
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from pathlib import Path

from measuring import ROOT, machine, table

import jaxroute as jr
from jaxroute.model.departures import with_best_departures
from jaxroute.model.plan import DeliveryRoute, DeliveryStop, with_routes
from jaxroute.model.replanning.in_force import Replanning, commitments_in
from jaxroute.model.replanning.retiming import merit
from jaxroute.model.replanning.tours import moved_customers, tours_by_customer
from jaxroute.search.compiling import AWAITED_THREAD, COMPILER_THREAD
from jaxroute.search.runtime.programs.cache import entries

sys.path.insert(0, str(ROOT))
from tests.replan_enumerator import least
from tests.replans import KINDS, Replan, broken_promises, one_program, replans, without_last_orders

FIRST_SEED, COUNT, TOLERANCE, NEW_ORDERS = 1000, 100, 1e-3, 5
MORNING, REPLAN = (
    {"generations": 4, "population": 1},
    {"generations": 40, "population": 2},
)  # a quarter of the usual steps
TINY = {"day": 5, "consigned": 3, "driver": 4, "traffic": 3}  # the most customers


def random_days(arguments: argparse.Namespace) -> str:
    """Each with up to 14 customers, and a vehicle off the road."""
    faults, unserved = [], 0
    for kind in arguments.kinds:
        with one_program(KINDS[kind][1]):
            for replan in islice(replans(kind, FIRST_SEED, 14, 1, **MORNING), COUNT // len(KINDS)):
                verdict = replan.solved(**REPLAN).verdict
                breaches = [own for own in verdict.violations if not own.endswith("is not visited")]
                if found := [*broken_promises(replan, verdict), *breaches]:
                    faults.append(f"\n  {kind} {replan.instance.name}: {found}")
                unserved += bool(verdict.missing)
    count = COUNT // len(KINDS) * len(arguments.kinds)
    return f"{count - len(faults)} of {count} keep all; {unserved} leave orders unserved{''.join(faults)}"


def tiny_days(arguments: argparse.Namespace) -> str:
    """Half have a vehicle off the road. Consignments together with pauses take too long to enumerate."""
    missed, better, kinds = [], 0, [kind for kind in arguments.kinds if kind in TINY]
    for kind in kinds:
        with one_program(KINDS[kind][1]):
            for replan in islice(replans(kind, FIRST_SEED, TINY[kind], 0.5, **MORNING), COUNT // len(TINY)):
                verdict = replan.solved(**REPLAN).verdict
                found = len(verdict.missing), verdict.cost.total
                if not verdict.is_drivable or broken_promises(replan, verdict):
                    found = len(replan.instance.customers) + 1, 0
                best = least(replan, (found[0], found[1] + TOLERANCE))
                better += best is None and verdict.is_drivable
                if best is not None and best < (found[0], found[1] - TOLERANCE):
                    missed.append(f"\n  {kind} {replan.instance.name}: {found} for {best}")
    count = COUNT // len(TINY) * len(kinds)
    return f"{count - len(missed)} of {count} optimal, {better} of them cheaper than any enumerated{''.join(missed)}"


def days_of_a_hundred(folder: Path) -> Iterator[jr.Instance]:
    """Public files, with an unlimited fleet; and generated days, whose vans leave when they like."""
    for name in ("R101", "RC101", "C101", "RC201"):
        yield jr.read(
            folder / "solomon" / f"{name}.vrp", set={"vehicles.*.count": None, "rules.flexible_departure": True}
        )
    for rules in ("working_day", "drivers_day"):
        day = jr.generate(100, suppliers=0, seed=1, **{rules: True})
        yield jr.read(day, set={"name": rules, "rules.flexible_departure": True})


def in_cheapest_places(replan: Replan, names: list[str]) -> jr.Verdict:
    """Each order in turn, on any route that is yet to begin or on a new one; with the best departures."""
    instance, plan = (
        replan.instance,
        commitments_in(replan.instance, replan.before.plan, Replanning(now=replan.now)).plan,
    )
    for name in names:
        stop, routes, options = DeliveryStop(customer=name), plan.deliveries, [plan]
        for place, route in ((place, route) for place, route in enumerate(routes) if not route.begun):
            for gap in range(len(route.stops) + 1):
                longer = route.model_copy(update={"stops": (*route.stops[:gap], stop, *route.stops[gap:])})
                options.append(with_routes(plan, (*routes[:place], longer, *routes[place + 1 :])))
        for van, dock in product(instance.fleet("delivery"), instance.docks):
            for door in range(1, dock.outbound_doors + 1):
                new = DeliveryRoute(vehicle=van.id, start=dock.id, end=dock.id, door=door, stops=(stop,))
                options.append(with_routes(plan, (*routes, new)))
        plan = min((with_best_departures(instance, own) for own in options), key=partial(merit, instance))
    return jr.check(instance, plan)


def new_orders(arguments: argparse.Namespace) -> str:
    """The five with the latest windows come in when a third of the routes have begun."""
    rows = []
    for whole in days_of_a_hundred(arguments.folder):
        by_latest = sorted(whole.customers, key=lambda row: row.latest or math.inf)
        instance = jr.Instance(**whole.to_dict() | {"customers": by_latest})
        before = jr.solve(without_last_orders(instance, NEW_ORDERS), time_limit=5).verdict
        begins = sorted(trip.begins for trip in before.deliveries)
        replan = Replan(instance, before, begins[len(begins) // 3] + 1, ())
        wait_for_compilers()
        programs, result = set(entries()), replan.solved(time_limit=3)
        plain = in_cheapest_places(replan, [row.id for row in by_latest[-NEW_ORDERS:]])
        is_sound = result.feasible and not broken_promises(replan, result.verdict)
        costs = plain.cost.total if plain.feasible else "none", result.cost.total if is_sound else "none"
        rows.append((whole.name, *costs, len(set(entries()) - programs), result.compile_seconds))
    return "\n\n" + table(["", "cheapest places", "`--now`", "new programs", "loading, s"], rows)


def changes(arguments: argparse.Namespace) -> str:
    """The next day, a tenth of the customers order nothing, and as many others are new."""
    rows = []
    for whole in days_of_a_hundred(arguments.folder):
        data, tenth = whole.to_dict(), len(whole.customers) // 10
        monday, tuesday = (
            jr.Instance(**data | {"customers": own}) for own in (whole.customers[:-tenth], whole.customers[tenth:])
        )
        before, row = jr.solve(monday, time_limit=5).best, [whole.name]
        tours = {name: tour for name, tour in tours_by_customer(before).items() if name in tuesday.index.customers}
        for options in ({}, {"initial": before}, {"initial": before, "change_cost": 1e6}):
            jr.solve(tuesday, generations=1, **options)
            result = jr.solve(tuesday, time_limit=5, **options)
            row += [
                result.cost.total if result.feasible else "none",
                *[moved_customers(result.best, tours)] * bool(options),
            ]
        rows.append(row)
    return "\n\n" + table(["", "fresh", "`--initial`", "moved", "`--change-cost 1e6`", "moved"], rows)


def wait_for_compilers() -> None:
    for thread in threading.enumerate():
        if thread.name in (AWAITED_THREAD, COMPILER_THREAD):
            thread.join()


PARTS = {"random": random_days, "tiny": tiny_days, "orders": new_orders, "changes": changes}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="as for against_peers.py")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=list(PARTS))
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jr.JaxrouteWarning)  # random instances look like slips
    print(machine())
    for name in arguments.parts:
        print(f"\n{name}:", PARTS[name](arguments), flush=True)


if __name__ == "__main__":
    main()
