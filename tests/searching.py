"""Ways to run a search below the public API, with a given shape or machine."""

import jax

from jaxroute.search.defaults import setup_for
from jaxroute.search.options import Options
from jaxroute.search.problem.encoding import encode
from jaxroute.search.runtime.chunk import Job
from jaxroute.search.runtime.machine import Machine
from jaxroute.search.runtime.runs import Runs
from tests.tiny import TINY_SHAPE


def gpu_form():
    """This machine, treated as a GPU is: one worker that vmaps over its lanes."""
    return Machine((jax.local_devices()[0],), is_vectorised=True)


def outcomes(instances, seeds=(0,), initial=None, machine=None, shape=TINY_SHAPE, watch=None, **options):
    """An outcome for each instance and seed, all from one compiled program."""
    machine = machine or Machine.detect()
    setup = setup_for(Options(**options), shape, len(instances[0].customers), machine.is_vectorised)
    encodings = [encode(instance, shape) for instance in instances]
    settings = [setup.algorithm.settings(encoding) for encoding in encodings]
    jobs = [Job(*inputs, seed, initial) for inputs in zip(encodings, settings) for seed in seeds]
    return list(Runs(setup, machine, watch or (lambda chunk, progress: None)).outcomes(jobs))
