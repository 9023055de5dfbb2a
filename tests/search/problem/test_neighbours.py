import pytest

import jaxroute as jr
from jaxroute.search.memetic.setup.sizing import needs
from jaxroute.search.problem.encoding import encode


@pytest.mark.parametrize(("windows", "nearest"), [("hard", [0, 2, 1]), ("soft", [0, 1, 2])])
def test_under_hard_windows_a_neighbour_is_near_in_time_too(windows, nearest):
    customers = [
        {"id": f"C{x}", "x": x, "y": 0, "demand": 1, "earliest": opens, "latest": opens + 30}
        for x, opens in [(1, 0), (2, 600), (9, 0)]
    ]
    instance = jr.Instance(
        docks=[{"id": "D", "x": 0, "y": 0}],
        customers=customers,
        vehicles=[{"id": "van", "capacity": 9}],
        rules={"windows": windows},
    )
    encoding = encode(instance, needs(instance))
    assert encoding.problem.roads.neighbours[0, :3].tolist() == nearest
    assert (encoding.sparseness > 1) == (windows == "hard")
