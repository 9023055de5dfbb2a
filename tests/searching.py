"""Ways to run a search below the public API, with a given shape or machine."""

import time
from unittest import mock

import jax

import jaxroute as jr
from jaxroute.search.methods import HgaMethod, MemeticMethod
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.problem.plans import assemble_plan
from jaxroute.search.runtime.chunk import Chunk
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Layout, Machine
from jaxroute.search.runtime.devices.sharing import Share, Team
from jaxroute.search.runtime.executors.cores import CoreExecutor
from jaxroute.search.runtime.executors.executor import compiled
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.program import Source
from jaxroute.search.runtime.programs.xla import QUICK_OPTIONS
from jaxroute.search.runtime.runs import Runs
from tests.tiny import HGA_SHAPE, TINY_SHAPE


def setup_for(options, *arguments, **keywords):
    return (HgaMethod if options.algorithm == "hga" else MemeticMethod)(options).setup(*arguments, **keywords)


def cores():
    return machines_for("cpu")[0]


def rows_of(tree, index):
    return jax.tree.map(lambda leaf: leaf[index], tree)


def gpu_form():
    """This machine, treated as a GPU is: one worker that vmaps over its lanes."""
    return Machine((jax.local_devices()[0],), is_vectorised=True)


def clock_of_generations(monkeypatch):
    """Stops the clock, but for a second in each generation: no test of a time limit may depend on the machine."""
    now, calls = [0.0], CoreExecutor.calls

    def slowly(executor, block):
        now[0] += block.progress.size
        return calls(executor, block)

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(CoreExecutor, "calls", slowly)
    return now


def chunk_on_cores(algorithm, jobs):
    chunk = Chunk(algorithm, jobs, Layout(1), Team.alone(cores(), len(jobs)))
    chunk.compile()
    return chunk


def outcomes(instances, seeds=(0,), initial=None, team=None, shape=None, watch=None, **options):
    """An outcome for each instance and seed, all from one compiled program."""
    shape = shape or (HGA_SHAPE if options.get("algorithm") == "hga" else TINY_SHAPE)
    setup = setup_for(Options(**options), shape, len(instances[0].customers))
    encodings = [encode(instance, shape, best_effort=options.get("best_effort", False)) for instance in instances]
    settings = [setup.algorithm.settings(encoding) for encoding in encodings]
    jobs, found = [Job(*inputs, seed, initial) for inputs in zip(encodings, settings) for seed in seeds], {}
    Runs(setup, [cores()], watch or (lambda chunk, progress: None)).run(jobs, found.__setitem__, team=team)
    return list(found.values())


def plan_of(algorithm, encoding, genes):
    return assemble_plan(encoding.instance, algorithm.reader(encoding, compiled)(genes))


def judged_bests(chunk):
    """For each lane: its instance's name, whether it holds its best to be feasible, at what cost, and the verdict."""
    bests = chunk.states().best
    for lane in range(len(bests.cost)):
        best = rows_of(bests, lane)
        encoding = chunk.jobs[lane // chunk.islands].encoding
        verdict = jr.check(encoding.instance, plan_of(chunk.algorithm, encoding, best.genes))
        yield encoding.instance.name, best.violation == 0, best.total / encoding.units.grains, verdict


def checked_over_claimed(instances, **options):
    """The checker's cost over the kernel's, for each best that is held to be feasible at any time; which it must be."""
    ratios = []

    def watch(chunk, _):
        for name, is_feasible, cost, verdict in judged_bests(chunk):
            if is_feasible:
                assert verdict.feasible, (name, verdict.violations)
                ratios.append(verdict.cost.total / cost)

    outcomes(instances, watch=watch, **options)
    return ratios


def plans_of_both_forms(instances, shape, **options):
    """Of two seeds each. In the first, the last run is on the cores, and the others have their cases on the GPU."""
    islands, compiled = 1 if options.get("algorithm") == "hga" else options["population"], Source.compiled
    team = Team((Share(gpu_form(), (2 * len(instances) - 1) * islands), Share(cores(), 1)))

    def quickly(source, form):
        """A CPU takes minutes to optimise the GPU's form, which runs for moments."""
        if "'gpu'" not in source.key.family:
            return compiled(source, form)
        # They are quicker still, but don't give hga the plans that the default ones do.
        older_emitters = (
            {"xla_cpu_use_fusion_emitters": False} if islands > 1 and jax.__version_info__ < (0, 11) else {}
        )
        return source.lowered(form).compile(QUICK_OPTIONS | older_emitters)

    with mock.patch.object(Source, "compiled", quickly):
        runs = [outcomes(instances, (0, 1), shape=shape, team=own, **options) for own in (team, None)]
    return [[each.plan for each in found] for found in runs]
