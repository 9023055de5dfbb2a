"""Which devices get a batch, with simulated ones of any speed; and a real GPU, if there is one."""

import json
import math

import jax
import pytest

import jaxroute as jr
from jaxroute.model.parameters import with_changes
from jaxroute.search.hga.algorithm import HybridGenetic, needs, padded
from jaxroute.search.kernel.form import Form
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.devices import cores, detection, sharing
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Demand, team_for
from jaxroute.search.runtime.devices.speeds import Speeds
from jaxroute.search.runtime.executors.gpus import GpuExecutor
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.runs import Deadline
from tests import simulated
from tests.tiny import TINY_SHAPE

HAS_GPU = jax.default_backend() != "cpu"
CORE_SECONDS = 0.004


def needs_gpu(test):
    return pytest.mark.gpu(pytest.mark.skipif(not HAS_GPU, reason="JAX finds no GPU here")(test))


@pytest.fixture
def choose(tmp_path, monkeypatch):
    """Gives the lanes of a GPU and of four cores, and the widths at which the GPU was tried."""
    monkeypatch.setenv("JAXROUTE_CACHE_DIR", str(tmp_path))
    device = jax.devices("cpu")[0]
    machines = Machine((device,), is_vectorised=True), Machine((device,) * 4, is_vectorised=False)

    def lanes_of(lanes, gpu_speed, latency=0.0, generations=1000, only_gpu=False):
        tried = []

        def trial(share):
            if not share.machine.is_vectorised:
                return CORE_SECONDS
            tried.append(share.width)
            return latency + share.width * CORE_SECONDS / 4 / gpu_speed

        demand, speeds = Demand(lanes, generations, math.inf, 16), Speeds(simulated.Idle(TINY_SHAPE), Layout(1))
        team = team_for(machines[:1] if only_gpu else machines, demand, speeds, trial)
        given = {share.machine.kind: len(own) for share, own in zip(team.shares, team.lanes_of(lanes))}
        return (team.shares[0].width if only_gpu else given.get("gpu", 0)), given.get("cpu", 0), tried

    return lanes_of


def test_one_plan_or_a_short_batch_stays_on_the_cores_without_compiling_for_the_gpu(choose):
    assert choose(52, gpu_speed=100, generations=10**6) == (0, 52, [])
    assert choose(2000, gpu_speed=100, generations=10) == (0, 2000, [])


@pytest.mark.parametrize("speed", [0.1, 0.5, 1, 3, 10])
def test_a_large_batch_is_shared_in_proportion(choose, speed):
    on_gpu, on_cores, tried = choose(8000, speed)
    assert (on_gpu + on_cores, len(tried) <= 2) == (8000, True)
    assert max(on_gpu / speed, on_cores) <= min(8000, 1.25 * 8000 / (1 + speed))


def test_a_gpu_whose_launches_alone_take_longer_than_the_cores_gets_nothing(choose):
    assert choose(256, gpu_speed=100, latency=0.5)[:2] == (0, 256)


def test_speeds_are_remembered_and_damage_costs_only_a_measurement(choose, tmp_path):
    first = choose(8000, gpu_speed=3)
    assert choose(8000, gpu_speed=3) == (*first[:2], [])
    assert choose(8000, gpu_speed=3, generations=1)[:2] == first[:2]
    for path in tmp_path.iterdir():
        path.write_text('{"format": "jaxroute-speeds/1", "seconds": {"1": "soon"}}')
    assert choose(8000, gpu_speed=3) == first


def test_a_width_that_is_compiled_is_used_again_unless_the_padding_costs_more(choose):
    assert choose(4096, gpu_speed=100)[2] == [4096]
    assert [choose(3000, 100, generations=count, only_gpu=True)[0] for count in (10, 10**5)] == [4096, 3072]


@pytest.mark.thorough
@pytest.mark.parametrize(("speed", "least", "most"), [(0.1, 0, 0.12), (10, 0.8, 1)])
def test_auto_measures_the_devices_and_says_what_it_chose(tmp_path, monkeypatch, caplog, speed, least, most):
    monkeypatch.setenv("JAXROUTE_CACHE_DIR", str(tmp_path))
    with caplog.at_level("INFO", "jaxroute"), simulated.speeds(0.1, speed, simulated.Clock(monkeypatch).sleep):
        runs = simulated.run(simulated.machines(), seeds=256, generations=40)
    work = {usage.device: usage.evaluations for usage in runs.usage}
    assert sum(work.values()) == 256 * 40 * 8
    assert least <= work.get("gpu", 0) / sum(work.values()) <= most
    assert "auto chose" in caplog.text


def test_the_clock_ends_a_long_generation_on_a_gpu(monkeypatch):
    """A generation takes 16 s, in 16 parts. Only the first, which builds the plans, must be whole."""
    clock, (gpu, cpu) = simulated.Clock(monkeypatch), simulated.machines()
    with simulated.speeds(2 * len(cpu.workers), 1, clock.sleep):
        simulated.run([gpu], seeds=8, generations=None, deadline=Deadline(25, 25))
    assert clock.sleeps == [1] * 26


def test_a_chunk_that_xla_finds_too_wide_shrinks_before_it_runs(monkeypatch, recwarn):
    """The guess at a lane's memory is far too low here."""
    sizes, call = [], GpuExecutor._call
    monkeypatch.setattr(Machine, "device_bytes", 2**18)
    monkeypatch.setattr("jaxroute.search.runtime.runs.guessed_bytes", lambda *_: (1, 0))
    monkeypatch.setattr(
        GpuExecutor, "_call", lambda own, *rest: (sizes.append(own.program.device_bytes), call(own, *rest))
    )
    runs = simulated.run(simulated.machines()[:1], seeds=200, generations=1)
    assert 2**16 < max(sizes) < 2**18
    assert (runs.usage[0].evaluations, len(recwarn)) == (200 * 8, 0)


def test_a_gpu_that_ran_out_of_memory_keeps_to_smaller_chunks_in_the_next_batch(monkeypatch):
    failures, call, gpus = [], GpuExecutor._call, simulated.machines()[:1]

    def cramped(executor, *arguments):
        if executor.lanes > 4:
            failures.append(executor.lanes)
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: out of memory")
        call(executor, *arguments)

    monkeypatch.setattr(GpuExecutor, "_call", cramped)
    with pytest.warns(jr.JaxrouteWarning, match="8 runs at once don't fit in memory, so going on with 4"):
        done = [simulated.run(gpus, seeds=8, generations=1).usage[0].evaluations for _ in range(2)]
    assert (failures, done) == ([8], [8 * 8] * 2)


def test_a_gpu_holds_each_cases_matrix_once_however_many_runs_it_has():
    instances = [with_changes(jr.generate(500, suppliers=0), {"network.detour": detour}) for detour in (1.2, 1.4)]
    encodings = [encode(instance, padded(needs(instance))) for instance in instances]
    algorithm, gpu = HybridGenetic(encodings[0].shape, population=2), simulated.machines()[0]
    cases = [Job(encoding, algorithm.settings(encoding), 0) for encoding in encodings]
    executor = GpuExecutor(algorithm, cases * 128, Layout(1, cases=2), sharing.Share(gpu, 256))
    text, cells = executor.source().lowered(Form.PLAIN).as_text(), encodings[0].problem.roads.distance.size
    assert (f"<2x{cells}xf32>" in text, f"256x{cells}x" in text) == (True, False)


@pytest.mark.parametrize(
    ("runs", "islands", "width"),
    [(64, 2, 16), (65, 6, 60), (3, 64, 64), (1, 256, 128), (1, 4096, 512), (3, 4096, 2048)],
)
def test_eight_gpus_get_whole_runs_unless_some_would_stand_idle_beside_a_large_one(runs, islands, width):
    assert Machine((None,) * 8, is_vectorised=True).width(runs * islands, islands) == width


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/cpu.max": "250000 100000\n"}, 3),
        ({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/cpu.max": "max 100000\n"}, 64),
        ({"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/cpu.max": "50000 100000\n"}, 1),
        (
            {
                "proc/self/cgroup": "5:memory:/x\n4:cpu,cpuacct:/docker/x\n",
                "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "400000\n",
                "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
            4,
        ),
        ({}, 64),
    ],
)
def test_a_containers_quota_is_obeyed(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(cores, "visible_cores", lambda: frozenset(range(64)))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.count_cores(tmp_path) == expected


def test_asking_for_a_gpu_that_is_not_there_and_a_driver_that_is_not_used(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(detection, "_gpus", list)
    monkeypatch.setattr(detection, "_hidden_by", lambda: None)
    for command in (("solve", "bakery"), ("sweep", "paper_runs", "--out", "results"), ("benchmark",)):
        result = cli(*command, "--device", "gpu")
        assert (result.exit_code, "pip install '.[cuda]'" in result.stderr) == (2, True)
    monkeypatch.setattr(detection, "_DRIVER", tmp_path)
    assert "has an NVIDIA driver, but JAX finds no GPU" in cli("info").stderr


def test_cores_are_limited_and_reported_and_change_no_plan(cli):
    solve = ("solve", "fan2023", "--generations", 3, "--seeds", 2, "--device", "cpu", "--json")
    one, many = cli(*solve, "--cores", 1), cli(*solve, "--cores", 9999)
    assert json.loads(one.stdout)["devices"] == [{"device": "cpu", "name": "1 core", "evaluations": 3 * 4 * 256}]
    assert json.loads(one.stdout)["runs"] == json.loads(many.stdout)["runs"]
    assert "cores: is 9999, but this process may use only" in many.stderr
    assert "cores: is 0" in cli(*solve, "--cores", 0).stderr


def test_benchmark_lists_each_width(cli):
    found = json.loads(cli("benchmark", "--seconds", 0.05, "--device", "cpu", "--cores", 1, "--json").stdout)
    rows = [(row["device"], row["algorithm"], row["lanes"]) for row in found["devices"]]
    assert rows == [("cpu", algorithm, lanes) for algorithm in ("memetic", "hga") for lanes in (1, 8)]
    assert min(row["evaluations_per_second"] for row in found["devices"]) > 0
    assert found["same_plans"] is None


@pytest.mark.thorough
@pytest.mark.parametrize("is_faulty", [False, True])
def test_benchmark_finds_out_whether_a_gpu_gives_other_plans(cli, monkeypatch, tmp_path, is_faulty):
    fetch = GpuExecutor.champions

    def fetch_badly(executor):
        best = fetch(executor)
        return best._replace(cost=best.cost + is_faulty * best.cost)

    monkeypatch.setattr("jaxroute.search.benchmarking.machines_for", lambda *_: simulated.machines())
    monkeypatch.setattr("jaxroute.search.benchmarking.GPU_WIDTHS", (4,))
    monkeypatch.setattr(GpuExecutor, "champions", fetch_badly)
    result = cli("benchmark", "bakery", "--algorithm", "hga", "--seconds", 0.05)
    assert (result.exit_code, "| gpu: 1 x cpu | hga | 4 |" in result.stdout) == (int(is_faulty), True)


@needs_gpu
@pytest.mark.parametrize("algorithm", ["memetic", "hga"])
def test_a_real_gpu_gives_the_same_plans(fan, algorithm):
    gpu, cpu = (jr.solve(fan, algorithm=algorithm, seeds=8, generations=6, device=name) for name in ("gpu", "cpu"))
    assert (gpu.devices[0].device, gpu.runs, gpu.best) == ("gpu", cpu.runs, cpu.best)


@needs_gpu
def test_a_real_gpu_and_the_cores_share_a_batch(fan, monkeypatch):
    def halves(contest):
        return sharing.Team((sharing.Share(contest._gpus, 16), sharing.Share(contest._cores, 1)))

    monkeypatch.setattr(sharing._Contest, "winner", halves)
    both, cpu = (jr.solve(fan, seeds=128, generations=3, device=name) for name in ("auto", "cpu"))
    assert ([usage.device for usage in both.devices], both.runs) == (["gpu", "cpu"], cpu.runs)
