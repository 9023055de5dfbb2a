"""Roads from a real OSRM."""

import json
import re
from itertools import pairwise

import numpy as np
import pytest

import jaxroute as jr
from tests import town

VAN = {"id": "van", "capacity": 1}
pytestmark = [
    pytest.mark.skipif(not town.osrm_folder(), reason="osrm-bindings, a real OSRM, needs Python 3.12 or later"),
    pytest.mark.usefixtures("no_roads_kept"),
]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return town.prepared(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def url(data):
    with town.served(data) as url:
        yield url


def counted(instance, url, **options):
    """With the number of requests that were answered."""
    done = [0]
    return jr.roads(instance, url, progress=lambda count, _: done.append(count), **options), done[-1]


def km(instance, start, end):
    return instance.network.distance[instance.index.position[start], instance.index.position[end]]


def length_of(line):
    sites = [{"id": number, "lon": lon, "lat": lat} for number, (lon, lat) in enumerate(line)]
    straight = jr.Instance(docks=sites[:1], customers=[site | {"demand": 0} for site in sites[1:]], vehicles=[VAN])
    return straight.roads.distance(np.arange(len(line) - 1), np.arange(1, len(line))).sum()


def test_the_plan_uses_the_bridge_and_obeys_the_one_way_street(cli, url, tmp_path):
    jr.write_instance(town.instance("Lighthouse"), "town.json")
    assert cli("roads", "town.json", "--osrm", url, "--out", "roads.json", "--strict").exit_code == 0
    instance = jr.read("roads.json", strict=True)
    assert km(instance, "Butcher", "Baker") > 2 * km(instance, "Baker", "Butcher")
    assert km(instance, "School", "Clinic") > 4  # they face each other across the river
    assert cli("solve", "roads.json", "--generations", 8, "--out", "plan.json").exit_code == 0
    for name in ("map.geojson", "map.html", "map.png"):
        result = cli("report", "roads.json", "plan.json", "--osrm", url, "--out", name, "--strict")
        assert (result.exit_code, result.stderr) == (0, "")
    features = json.loads((tmp_path / "map.geojson").read_text())["features"]
    routes = [feature for feature in features if feature["geometry"]["type"] == "LineString"]
    driven = set()
    for route in routes:
        line = [tuple(point) for point in route["geometry"]["coordinates"]]
        crosses = any(town.SITES[name][0] in town.EAST_BANK for name in route["properties"]["stops"])
        assert line.count(town.place(*town.BRIDGE)) == 2 * crosses
        assert length_of(line) == pytest.approx(route["properties"]["km"], rel=0.02)
        driven |= set(pairwise(line))
    street = [town.place(*spot) for spot in town.ONE_WAY]
    assert driven & set(pairwise(street))
    assert not driven & set(pairwise(street[::-1]))
    assert not re.search(r"127\.0\.0\.1|(src|href)=.http", (tmp_path / "map.html").read_text())


def test_the_customer_on_the_island_is_named(cli, url):
    jr.write_instance(town.instance(), "town.json")
    result = cli("roads", "town.json", "--osrm", url, "--out", "roads.xlsx")
    assert (result.exit_code, result.stderr.count("warning")) == (0, 1)
    assert "unreachable, as no road leads there from any dock: 'Lighthouse';" in result.stderr
    assert "customer Lighthouse has no road to it from any dock" in cli("solve", "roads.xlsx").stderr


def test_a_leg_to_the_island_is_drawn_straight(url, tmp_path):
    route = {"vehicle": "van", "start": "Depot", "end": "Depot", "stops": [{"customer": "Lighthouse"}]}
    with pytest.warns(jr.JaxrouteWarning, match="no road leads from 'Depot' to 'Lighthouse', 'Lighthouse' to 'Depot'"):
        jr.write_report(town.instance(), jr.Plan(deliveries=[route]), tmp_path / "map.geojson", osrm=url)
    assert len(json.loads((tmp_path / "map.geojson").read_text())["features"][-1]["geometry"]["coordinates"]) == 3


def test_an_island_that_osrm_ignores_shows_as_a_far_site(tmp_path):
    with (
        town.served(town.prepared(tmp_path, smallest_island=20)) as url,
        pytest.warns(jr.JaxrouteWarning, match=r"far from any road.*: 'Lighthouse' \(1,\d+ m\);"),
    ):
        jr.roads(town.instance(), url)


@pytest.mark.filterwarnings("ignore:unreachable")
def test_blocks_of_three_give_the_same_matrices_as_one_request(data, url):
    whole, requests = counted(town.instance(), url)
    assert requests == 1
    assert counted(town.instance(), url, block_size=3, refresh=True) == (whole, 25)
    with town.served(data, "--max-table-size=3") as strict:
        assert counted(town.instance(), strict) == (whole, 25)


def test_a_thousand_sites_and_then_ten_more(url):
    spots = np.random.default_rng(0).uniform(0, [12, 8], (1010, 2))
    sites = [dict(zip(("lon", "lat"), town.place(*spot)), id=number) for number, spot in enumerate(spots)]
    orders = [site | {"demand": 0} for site in sites[1:]]
    today, tomorrow = (jr.Instance(docks=sites[:1], customers=orders[:count], vehicles=[VAN]) for count in (999, 1009))
    with pytest.warns(jr.JaxrouteWarning, match="far from any road"):  # some are in the river
        (before, first), (after, second) = counted(today, url), counted(tomorrow, url)
        assert (first, second) == (100, 8)
        assert np.array_equal(after.network.duration[:1000, :1000], before.network.duration)
        assert after == jr.roads(tomorrow, url, refresh=True)


def test_a_site_beyond_the_servers_radius_is_named(data):
    instance = jr.read(town.instance(), set={"customers.Inn.lat": 52.5})
    with town.served(data, "--default-radius=500") as url, pytest.raises(jr.InputError, match="site 'Inn' has no road"):
        jr.roads(instance, url)
