"""What the searches would ask of a GPU stays within its budget. These need the `gpu-cost` extra, but no GPU."""

import json
from importlib.util import find_spec

import pytest

import jaxroute as jr
from tests.conftest import ROOT, output_of, spawn

pytestmark = pytest.mark.skipif(not find_spec("jax_cuda13_plugin"), reason="the gpu-cost extra is not installed")
KNOWN = """
import jax, jax.numpy as jnp, numpy as np
from jax import lax
from gpu_counting import count

def program(values, limit):
    values = lax.fori_loop(0, 7, lambda _, values: jnp.sin(values), values)
    return lax.while_loop(lambda state: state[0] < limit, lambda state: (state[0] + 1, jnp.cos(state[1])), (0, values))

for limit in (5, 8):
    arguments = np.ones(2**20, np.float32), np.int32(limit)
    (counts,) = count(program, arguments, arguments)
    print(counts.launches.total(), counts.waits.total(), counts.bytes.total() // 2**22)
"""


def test_the_counting_on_a_program_whose_counts_are_known():
    output = output_of("-c", KNOWN, env={"JAX_PLATFORMS": "cpu", "PYTHONPATH": str(ROOT / "scripts")})
    (launches, waits, arrays), (more_launches, more_waits, more_arrays) = (
        map(int, line.split()) for line in output.splitlines()
    )
    # A turn of the second loop has a test, a count and a cosine, which reads and writes the array. One test ends it.
    assert (waits, more_waits, more_launches - launches, more_arrays - arrays) == (6, 9, 3 * 3, 3 * 2)
    assert (
        7 * 2 + 5 * 3 + 1 <= launches <= 7 * 2 + 5 * 3 + 1 + 4
    )  # the first loop has no test; a few copies begin it all


def test_a_step_and_a_meeting_of_plain_routing_keep_their_budgets(tmp_path):
    data = jr.generate(60, suppliers=0, docks=1).to_dict()
    customers = [{key: row[key] for key in ("id", "x", "y", "demand")} for row in data["customers"]]
    plain = jr.Instance(docks=data["docks"], customers=customers, vehicles=[{"id": "van", "capacity": 4}])
    jr.write_instance(plain, tmp_path / "plain.json")
    budget = ("--most-launches", 250, "--most-waits", 1, "--sampled-lanes", 2)
    process = spawn(ROOT / "scripts" / "gpu_cost.py", tmp_path / "plain.json", *budget, "--json")
    output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    facts = json.loads(output)
    assert facts["launches"] > 50
    assert (0 < facts["meeting_percent_of_a_generation"] <= 2, facts["meeting_waits"]) == (True, 0)
    assert 0 < facts["host_bytes_a_run_before_the_end"] < 1000 < facts["host_bytes_a_run_at_the_end"]
