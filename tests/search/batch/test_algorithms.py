"""The searches under a user's transformations, and a user's code under `solve`."""

import json
import signal
from importlib.metadata import EntryPoint, EntryPoints
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxroute as jr
from jaxroute import batch
from jaxroute.search import naming
from jaxroute.search.runtime.devices import detection
from tests.conftest import output_of
from tests.searching import clock_of_generations

pytestmark = pytest.mark.kernel
CUSTOMERS = [{"id": f"C{n}", "x": n * 37 % 101, "y": n * 53 % 97, "demand": 1 + n % 3} for n in range(30)]
DAY = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=CUSTOMERS, vehicles=[{"id": "v", "capacity": 9}])


def scanned(algorithm, problem, key, generations):
    return jax.lax.scan(
        lambda state, _: algorithm.step(problem, state, key), algorithm.init(problem, key), length=generations
    )


def nth(tree, number):
    return jax.tree.map(lambda leaf: leaf[number], tree)


def rotation(problem, genes, key):
    """With a sort and a scatter, which can't be part of one kernel."""
    part = batch.segments(problem)["customers"]
    noise = jnp.arange(part.stop - part.start) + 1.5 * jax.random.uniform(key, (part.stop - part.start,))
    return genes.at[part].set(genes[part][jnp.argsort(noise)])


@pytest.mark.parametrize(
    ("algorithm", "is_x64"),
    [
        (batch.hga(population=10, generation_gap=0.7), True),
        pytest.param(batch.hga(population=10, mutation=rotation, mutation_weight=2), False, marks=pytest.mark.thorough),
        pytest.param(batch.memetic(generations=70, population=3, ruin_size=0.8), True, marks=pytest.mark.thorough),
    ],
    ids=repr,
)
def test_a_users_scan_repeats_the_seeds_of_solve(algorithm, is_x64):
    seeds = [3, 4]
    with jax.enable_x64(is_x64):
        problem, keys = batch.encode(DAY), jnp.stack([jax.random.key(seed) for seed in seeds])
        states, info = jax.jit(jax.vmap(lambda key: scanned(algorithm, problem, key, 70)))(keys)
        plans = [algorithm.best_plan(DAY, nth(states, run)) for run in range(len(seeds))]
    results = [jr.solve(DAY, algorithm=algorithm, seed=seed, generations=70) for seed in seeds]
    assert plans == [result.best for result in results]
    assert info.best[:, -1].tolist() == pytest.approx([result.cost.total for result in results], rel=1e-3)
    assert info.evaluations[:, -1].tolist() == [result.evaluations for result in results]
    assert np.all(info.best[:, 1:] <= info.best[:, :-1])
    assert states.population.shape[:2] == (2, algorithm.population)


def test_settings_can_be_vmapped_and_the_population_is_the_users_kind_of_chromosome():
    problem = batch.encode(DAY)

    def run(weight):
        state, info = scanned(batch.hga(population=10, reversal_weight=weight), problem, jax.random.key(0), 30)
        return (
            info.best[-1],
            batch.evaluate(problem, state.best).total,
            jax.vmap(batch.evaluate, (None, 0))(problem, state.population).total,
        )

    best, again, totals = jax.jit(jax.vmap(run))(jnp.array([0.0, 3.0]))
    assert best.tolist() == again.tolist() == totals.min(axis=1).tolist()
    options = {"algorithm": "hga", "population": 10, "generations": 30}
    solved = [jr.solve(DAY, **options, settings={"reversal_weight": weight}).cost.total for weight in (0, 3)]
    assert best.tolist() == pytest.approx(solved, rel=1e-4)
    assert solved[0] != solved[1]


@pytest.mark.slow
def test_a_stack_of_unlike_instances_is_searched_as_each_is_alone():
    instances, algorithm = [DAY, jr.Instance(**DAY.to_dict() | {"customers": CUSTOMERS[:20]})], batch.hga(population=10)
    search = jax.vmap(lambda problem: scanned(algorithm, problem, jax.random.key(2), 20))
    states, _ = jax.jit(search)(batch.stack(instances))
    for number, instance in enumerate(instances):
        alone, state = jr.solve(instance, algorithm=algorithm, seed=2, generations=20).best, nth(states, number)
        assert algorithm.best_plan(instance, state) == batch.to_plan(instance, state.best) == alone


@pytest.mark.thorough
def test_sharding_of_any_kind_changes_no_result():
    code = """
import json, jax, jaxroute as jr
from jax.sharding import AxisType
from jaxroute import batch
sites = [{"id": n, "x": n * 37 % 11, "y": n, "demand": 1} for n in range(8)]
instance = jr.Instance(docks=[{"id": "D", "x": 0, "y": 0}], customers=sites, vehicles=[{"id": "v", "capacity": 3}])
problem, algorithm, keys = batch.encode(instance), batch.hga(population=4), jax.random.split(jax.random.key(0), 4)

def run(key):
    genes = batch.random_genes(problem, key)
    return batch.evaluate(problem, genes).total + algorithm.init(problem, key).population[1, -1]

found = [jax.jit(jax.vmap(run))(keys).tolist()]
for kind in (AxisType.Auto, AxisType.Explicit):
    mesh = jax.make_mesh((2,), ("seeds",), axis_types=(kind,))
    placed = jax.device_put(keys, jax.NamedSharding(mesh, jax.P("seeds")))
    with jax.set_mesh(mesh):
        found.append(jax.jit(jax.vmap(run))(placed).tolist())
    found.append(jax.jit(jax.vmap(run))(placed).tolist())
by_hand = jax.shard_map(jax.vmap(run), mesh=mesh, in_specs=jax.P("seeds"), out_specs=jax.P("seeds"))
found.append(jax.jit(by_hand)(placed).tolist())
print(json.dumps(found))
"""
    plain, *sharded = json.loads(
        output_of("-c", code, env={"XLA_FLAGS": "--xla_force_host_platform_device_count=2", "JAX_PLATFORMS": "cpu"})
    )
    assert sharded == [plain] * 5
    assert len(set(plain)) > 1


@pytest.mark.thorough
def test_the_form_for_gpus_scores_alike(monkeypatch):
    problem, keys = batch.encode(DAY), jax.random.split(jax.random.key(0), 3)
    routes = batch.from_plan(problem, DAY, batch.to_plan(DAY, batch.random_genes(problem, keys[0])))

    def scores():
        genes = jax.vmap(batch.random_genes, (None, 0))(problem, keys)
        return jax.vmap(batch.evaluate, (None, 0))(problem, genes).total.tolist(), batch.price(problem, routes).total

    on_cores = scores()
    monkeypatch.setattr("jaxroute.search.batch.lanes.kernels._is_on_cpu", lambda: False)
    assert scores() == on_cores


@pytest.mark.thorough
def test_a_ruin_and_a_schedule_steer_memetic():
    def nearest(stops, key):
        return jax.random.uniform(key, stops.distance.shape, minval=0.5) / (1 + stops.distance)

    hops = optax.exponential_decay(1.5, 10, 0.02)
    own, usual = (
        jr.solve(DAY, algorithm=each, generations=10)
        for each in (batch.memetic(ruin=nearest, temperature=hops), "memetic")
    )
    assert own.feasible and own.cost.total < 1.02 * usual.cost.total
    assert own.solver["algorithm"].startswith("memetic(ruin=nearest, temperature=")
    idle = batch.memetic(ruin=lambda stops, key: 0 * stops.load, temperature=lambda _: 1e3)
    assert jr.solve(DAY, algorithm=idle, generations=10).cost.total > 1.02 * usual.cost.total


class State(NamedTuple):
    genes: jax.Array
    best: jax.Array
    count: jax.Array
    has_moved: jax.Array
    first_key: jax.Array


class Climber:
    def __init__(self, operator=batch.reverse, counts_all=True):
        self.operator, self.counts_all = operator, counts_all

    def init(self, problem, key):
        return State(batch.random_genes(problem, key), jnp.inf, 0, False, key)

    def step(self, problem, state, key):
        genes = jax.vmap(self.operator, (None, None, 0))(problem, state.genes, jax.random.split(key, 3))
        totals = jax.vmap(batch.evaluate, (None, 0))(problem, genes).total
        is_kept = totals.min() < state.best
        genes, best = jnp.where(is_kept, genes[totals.argmin()], state.genes), jnp.minimum(totals.min(), state.best)
        state = State(genes, best, state.count + 3, state.has_moved | is_kept, state.first_key)
        return state, batch.Info(best, state.count if self.counts_all else 3)

    def best_plan(self, instance, state):
        assert state.has_moved.dtype == bool and jax.random.key_data(state.first_key).shape == (2,)
        return batch.to_plan(instance, state.genes)


def test_a_users_algorithm_gets_seeds_limits_and_progress(tmp_path, monkeypatch):
    shares, climber, problem = [], Climber(), batch.encode(DAY)
    result = jr.solve(
        DAY, algorithm=climber, seed=5, seeds=3, evaluations=200, progress=lambda done, _: shares.append(done)
    )
    assert (result.evaluations, shares[-1], result.history[-1].total) == (3 * 198, 1, result.cost.total)

    def run(key):
        keys = jax.vmap(jax.random.fold_in, (None, 0))(key, jnp.arange(66))
        return jax.lax.scan(lambda state, own: climber.step(problem, state, own), climber.init(problem, key), keys)[
            1
        ].best[-1]

    assert [run.total for run in result.runs] == pytest.approx(
        jax.vmap(run)(jax.vmap(jax.random.key)(jnp.arange(5, 8))).tolist(), rel=1e-4
    )
    assert jr.solve(DAY, algorithm=Climber(counts_all=False), seed=5, seeds=3, evaluations=200).runs == result.runs
    with monkeypatch.context() as patch:
        clock_of_generations(patch)
        assert jr.solve(DAY, algorithm=climber, time_limit=100, device="cpu").evaluations == 3 * 100
    jr.write_plan(DAY, result.best, tmp_path / "plan.json")
    solver = json.loads((tmp_path / "plan.json").read_text())["solver"]
    assert (solver["algorithm"], solver["settings"]["evaluations"]) == ("Climber", 200)
    assert solver["seed"] == min(result.runs, key=lambda run: run.total).seed


@pytest.mark.thorough
def test_a_users_algorithm_gives_the_same_runs_on_a_gpu(monkeypatch):
    on_cores = jr.solve(DAY, algorithm=Climber(), seeds=3, evaluations=50)
    monkeypatch.setattr(detection, "_gpus", jax.devices)
    on_gpu = jr.solve(DAY, algorithm=Climber(), seeds=3, evaluations=50, device="gpu")
    assert (on_gpu.runs, on_gpu.evaluations, on_gpu.devices[0].device) == (on_cores.runs, 3 * 48, "gpu")


def test_ctrl_c_keeps_the_plan_of_a_users_algorithm():
    with pytest.raises(jr.Interrupted) as stop:
        jr.solve(DAY, algorithm=Climber(), generations=10**8, progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert stop.value.result.feasible


def test_a_changed_function_meets_no_stale_program_and_no_old_folder(tmp_path):
    ways = [batch.reverse]
    climber = Climber(lambda *arguments: ways[0](*arguments))
    study = {"instance": DAY, "seeds": 2, "solver": {"algorithm": climber, "generations": 20}}
    before = jr.sweep(study, tmp_path).runs["total"].to_pylist()
    assert jr.sweep(study, tmp_path, seeds=3).new_runs == 1
    ways[0] = batch.swap
    after = jr.solve(DAY, algorithm=climber, seeds=2, generations=20).runs
    assert after == jr.solve(DAY, algorithm=Climber(batch.swap), seeds=2, generations=20).runs
    assert [run.total for run in after] != before
    with pytest.raises(jr.InputError, match="the algorithm Climber has changed"):
        jr.sweep(study, tmp_path, seeds=4)


def test_an_installed_algorithm_has_a_name_and_a_study_file_imports_nothing(cli, tmp_path, monkeypatch):
    targets = {"climber": f"{__name__}:Climber", "broken": "no_such_module:x"}
    points = EntryPoints(EntryPoint(name, target, naming.GROUP) for name, target in targets.items())
    monkeypatch.setattr(naming, "entry_points", points.select)
    jr.write_instance(DAY, tmp_path / "day.json")
    assert "memetic, hga, broken, climber" in cli("info").output
    assert (
        json.loads(cli("solve", "day.json", "--algorithm", "climber", "--evaluations", 30, "--json").stdout)[
            "evaluations"
        ]
        == 30
    )
    assert "broken (no_such_module:x) can't be loaded" in cli("solve", "day.json", "--algorithm", "broken").output
    (tmp_path / "study.toml").write_text(f'instance = "day.json"\n[solver]\nalgorithm = "{targets["climber"]}"\n')
    refused = cli("sweep", "study.toml", "--dry-run")
    assert refused.exit_code == 2 and "use one of memetic, hga, broken, climber" in refused.output


def climber_with(**methods):
    return type("Faulty", (Climber,), methods)()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (lambda: {"algorithm": Climber}, "is the class Climber"),
        (lambda: {"algorithm": object()}, "without init and step and best_plan"),
        (lambda: {"algorithm": "memtic"}, "did you mean 'memetic'"),
        (lambda: {"algorithm": climber_with(step=lambda *given: given[2])}, "step: doesn't return a pair"),
        (lambda: {"algorithm": climber_with(step=lambda *given: (given[2], 1))}, "lacks the single numbers"),
        (lambda: {"algorithm": climber_with(step=lambda *given: (given[2][:2], None))}, "make them alike"),
        (lambda: {"algorithm": climber_with(best_plan=lambda *_: None)}, "best_plan's result: is null"),
        (lambda: {"algorithm": Climber(), "population": 3}, "population: can't be handed"),
        (lambda: {"algorithm": Climber(), "seed": 2**32}, "seed: is too large"),
        (lambda: {"algorithm": Climber(), "initial": jr.Plan(deliveries=[])}, "initial: can't be handed"),
        (
            lambda: {"algorithm": batch.hga(mutation=lambda problem, genes, key: 0 * genes)},
            "mutation: gives genes that are no",
        ),
        (
            lambda: {"algorithm": batch.hga(mutation=lambda problem, genes, key: genes[1:])},
            "mutation's result: is int32",
        ),
        (lambda: {"algorithm": batch.hga(crossover=batch.swap)}, r"crossover: .* \(problem, genes, guide, key\)"),
        (lambda: {"algorithm": batch.memetic(ruin=lambda stops, key: 1.0)}, r"ruin: gives an array of the shape \[\]"),
        (lambda: {"algorithm": batch.hga(ruin_size=1)}, "ruin_size: is no setting of hga"),
        (lambda: {"algorithm": "hga", "settings": {"ruin_size": 1}}, "hga has no ruin_size"),
        (lambda: {"settings": {"ruin_sise": 1}}, "did you mean 'ruin_size'"),
        (lambda: {"settings": {"crossover_share": 2}}, "from 0 to 1"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(jr.InputError, match=words):
        jr.solve(DAY, generations=2, **options())
