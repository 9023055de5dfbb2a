"""Cores and a GPU of any speed: the search does nothing, and each call then sleeps for as long as it should take."""

import time
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

import jax

import jaxroute as jr
from jaxroute.search.hga.algorithm import HybridGenetic, needs, padded
from jaxroute.search.problem.encoding import encode
from jaxroute.search.protocol import Setup
from jaxroute.search.runtime.devices.detection import machines_for
from jaxroute.search.runtime.devices.machine import Machine
from jaxroute.search.runtime.jobs import Job
from jaxroute.search.runtime.programs.blocks import Schedule
from jaxroute.search.runtime.programs.parallel import Advanced
from jaxroute.search.runtime.programs.program import Program
from jaxroute.search.runtime.runs import Runs


@dataclass(frozen=True)
class Idle(HybridGenetic):
    population: int = 2
    parts = 16

    def step(self, problem, settings, state, moment):
        return state


class Clock:
    """One that only sleeping moves."""

    def __init__(self, monkeypatch):
        self.sleeps = []
        monkeypatch.setattr(time, "perf_counter", lambda: float(sum(self.sleeps)))

    def sleep(self, seconds):
        self.sleeps.append(seconds)


def machines():
    return Machine((jax.devices("cpu")[0],), is_vectorised=True), *machines_for("cpu")


@contextmanager
def speeds(core_seconds, gpu_speed, sleep=time.sleep):
    """A core takes `core_seconds` for a lane's generation, and the GPU is `gpu_speed` times as fast as all cores."""
    call, gpu_seconds = Program.__call__, core_seconds / len(machines()[1].workers) / gpu_speed

    def slowly(program, *arguments):
        result, schedule = call(program, *arguments), arguments[-1]
        if isinstance(result, Advanced):
            sleep(gpu_seconds * len(result.rows) * schedule.steps / Idle.parts)
        elif isinstance(schedule, Schedule):
            sleep(core_seconds * arguments[-2].lanes * schedule.steps)
        return result

    with mock.patch.object(Program, "__call__", slowly):
        yield


def run(some_machines, seeds, generations, deadline=None):
    instance = jr.read("bakery")
    encoding = encode(instance, padded(needs(instance)))
    algorithm = Idle(encoding.shape)
    runs, settings = Runs(Setup(algorithm, 1, 2, generations), some_machines), algorithm.settings(encoding)
    runs.run([Job(encoding, settings, seed) for seed in range(seeds)], lambda *_: None, deadline)
    return runs
