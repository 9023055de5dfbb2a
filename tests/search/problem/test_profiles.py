"""Which program an instance gets."""

from itertools import product

import pytest

import jaxroute as jr
from jaxroute.search.memetic.rules import Caps
from jaxroute.search.memetic.setup.sizing import needs, padded
from jaxroute.search.problem.profile import PROFILES, Features, with_profile


@pytest.mark.parametrize(
    ("changes", "profile", "own"),
    [
        ({}, "plain", {}),
        ({"costs.skip": 5}, "plain", {"skipping": True}),
        ({"vehicles.van.max_stops": 5}, "plain", {"rules": (Caps,)}),
        ({"vehicles.van.returns": False}, "plain", {"roads": True}),
        ({"rules.mixed_pickup": True}, "plain", {"mixed": True}),
        ({"vehicles.van.skills": "cold", "vehicles.van.space.pallets": 4, "docks.Hub.unload_time": 5}, "plain", {}),
        ({"rules.windows": "hard"}, "windows", {"soft_windows": False}),
        ({"vehicles.van.hourly_cost": 5}, "durations", {}),
        ({"customers.B.release": 5}, "working day", {}),
        ({"vehicles.van.trips": 2}, "tours", {}),
        ({"docks.Hub.load_time": 5}, "doors", {}),
        ({"suppliers.Mill.latest": -100}, "doors", {}),
        ({"docks.Hub.load_time": 5, "vehicles.van.trips": 2}, "everything", {}),
    ],
)
def test_an_instance_gets_the_least_profile_that_covers_it(changes, profile, own):
    features = padded(needs(jr.read("bakery", set=changes))).features
    assert features == PROFILES[profile] | Features(**{"pickups": True, "soft_windows": True} | own)


def test_every_need_of_time_is_covered_by_one_of_the_profiles():
    names = "deadlines", "durations", "shifts", "tours", "loading", "unloading", "synchronised"
    wanted = [
        Features(pickups=True, **dict(zip(names, values))) for values in product((False, True), repeat=len(names))
    ]
    wanted = [each for each in wanted if not (each.synchronised and (each.loading or each.unloading))]
    assert all(with_profile(each) | each == with_profile(each) for each in wanted)
    assert set(map(with_profile, wanted)) == {each | Features(pickups=True) for each in PROFILES.values()}
