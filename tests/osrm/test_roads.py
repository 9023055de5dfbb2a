"""Fetching roads, from a stand-in that counts what it is asked and fails as it is told."""

import base64
import json
import logging
import os
import re
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxroute as jr
from jaxroute.osrm import server as client
from jaxroute.osrm.blocks import blocks_for
from tests import stand_in
from tests.conftest import spawn

PLAN = jr.Plan(deliveries=[{"vehicle": "van", "start": 0, "end": 0, "stops": [{"customer": 1}, {"customer": 2}]}])
SPOTS = np.random.default_rng(0).uniform([-3, 51], [-2.9, 51.1], (1010, 2)).round(6)


def day(count, numbers=None, **parts):
    sites = [{"id": f"{n}", "lon": SPOTS[n, 0], "lat": SPOTS[n, 1]} for n in numbers or range(count)]
    customers = [site | {"demand": 0.1} for site in sites[1:]]
    return jr.Instance(docks=sites[:1], customers=customers, vehicles=[{"id": "van", "capacity": 9}], **parts)


def is_right(instance):
    points = instance.roads.points
    return np.allclose(1000 * instance.network.distance, stand_in.metres(points, points))


@pytest.fixture
def server(no_roads_kept):
    with stand_in.running() as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(client, "sleep", (seconds := []).append)
    return seconds


@pytest.fixture
def roads(cli, server):
    jr.write_instance(day(5), "day.json")
    return lambda *options, url=server.url: cli("roads", "day.json", "--osrm", url, "--out", "roads.json", *options)


def test_metres_and_seconds_become_km_and_minutes(server):
    places = [{"id": "D", "lon": 359.9, "lat": 50}, {"id": "A", "lon": 0.1, "lat": 50.05, "demand": 1}]
    plain = jr.Instance(docks=places[:1], customers=places[1:], vehicles=[{"id": "van", "capacity": 2}], clock=True)
    instance = jr.roads(plain, server.url + "/", time_factor=1.2, profile="truck")
    assert server.requests[0][0].startswith("/table/v1/truck/-0.100000,50.000000;0.100000,50.050000?")
    assert instance.to_dict() == plain.to_dict() | {
        "network": {"distance": [[0, 25], [30, 0]], "duration": [[0, 50], [60, 0]]}
    }


@pytest.mark.parametrize("suffix", ["json", "toml", "xlsx"])
def test_the_file_reads_back(cli, roads, server, suffix):
    assert cli("roads", "day.json", "--osrm", server.url, "--out", f"roads.{suffix}").exit_code == 0
    assert jr.read(f"roads.{suffix}", strict=True) == jr.roads("day.json", server.url)


def test_a_thousand_sites_take_a_hundred_requests_and_ten_more_only_their_own_cells(server):
    assert is_right(jr.roads(day(1000), server.url))
    assert len(server.requests) == 100
    server.cells.clear()
    assert is_right(jr.roads(day(0, [*range(500), *range(1009, 499, -1)]), server.url))
    assert sum(len(rows) * len(columns) for rows, columns in server.cells) == 1010**2 - 1000**2
    assert is_right(jr.roads(day(0, range(7, 1010, 3)), server.url))
    assert len(server.requests) == 108


@pytest.mark.parametrize(("limit", "sites"), [(1, 4), (3, 12), (30, 120), (50, 150), (99, 198)])
def test_blocks_shrink_to_the_servers_limit(server, limit, sites):
    server.limit = limit
    assert is_right(jr.roads(day(sites), server.url))
    assert (sites / limit) ** 2 < len(server.requests) <= (sites / limit) ** 2 + 8


def test_blocks_shrink_for_a_proxy_and_grow_when_told(server):
    server.longest_url = 1000
    assert is_right(jr.roads(day(90), server.url))
    server.longest_url, server.limit, server.requests = 10**6, 300, []
    assert is_right(jr.roads(day(300), server.url, block_size=300, refresh=True))
    assert len(server.requests) == 1


@given(st.integers(1, 40), st.integers(1, 12), st.floats(0, 1), st.integers(0, 99))
def test_blocks_fit_and_cover_what_is_missing_once(size, side, share, seed):
    is_missing, asked = np.random.default_rng(seed).random((size, size)) < share, np.zeros((size, size), int)
    blocks = blocks_for(is_missing, side)
    for block in blocks:
        assert block.cells <= side**2
        asked[np.ix_(*block)] += 1
    assert asked.max() <= 1
    assert asked[is_missing].all()
    assert len(blocks) <= np.ceil(size / side) ** 2 + 20


def test_sites_on_one_spot_are_asked_for_once(server):
    twins = jr.read(day(3), set={"customers.*.lon": -2.95, "customers.*.lat": 51.05})
    assert is_right(jr.roads(twins, server.url))
    assert [len(points) for points in server.cells[0]] == [2, 2]


def test_an_interrupted_fetch_resumes(server):
    def interrupt(done, due):
        assert due == 16
        if done == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        jr.roads(day(12), server.url, block_size=3, progress=interrupt)
    assert is_right(jr.roads(day(12), server.url, block_size=3))
    assert len(server.requests) == 16


def test_answers_are_kept_for_one_server_and_profile_until_they_are_stale(server, no_roads_kept):
    def requests(**options):
        before = len(server.requests)
        assert is_right(jr.roads(day(4), **{"osrm": server.url} | options))
        return len(server.requests) - before

    assert (requests(), requests(), requests(refresh=True)) == (1, 0, 1)
    (kept,) = no_roads_kept.rglob("*.npz")
    kept.write_bytes(kept.read_bytes()[:-200])
    assert (requests(), requests()) == (1, 0)
    os.utime(kept, (0, 0))
    assert (requests(), requests(profile="bike"), requests(osrm=f"{server.url}/other"), requests()) == (1, 1, 1, 0)


def test_a_cache_that_cannot_be_written_stops_nothing(server, no_roads_kept):
    no_roads_kept.write_text("a file")
    with pytest.warns(jr.JaxrouteWarning, match="can.t be written, so each run") as notes:
        assert is_right(jr.roads(day(6), server.url, block_size=3))
    assert len(notes) == 1


def test_far_sites_are_named_also_from_the_cache(roads, server, tmp_path):
    def far(answer):
        answer["sources"][3]["distance"] = 1234.5
        return answer

    server.amend = far
    assert roads("--strict").exit_code == 2
    assert not (tmp_path / "roads.json").exists()
    result = roads()
    assert (result.exit_code, len(server.requests)) == (0, 1)
    assert "25 of 25 legs are known" in result.stderr
    assert "instead: '3' (1,234 m); check lat and lon" in result.stderr


def test_sites_without_roads_are_named(server):
    def cut(answer):
        for row in answer["durations"]:
            row[1] = None
        answer["distances"][2] = [None] * 4
        return answer

    server.amend = cut
    with pytest.warns(jr.JaxrouteWarning) as findings:
        instance = jr.roads(day(4), server.url)
    assert [re.sub(",.*:|;.*", "", str(each.message)) for each in findings] == ["unreachable '1'", "a dead end '2'"]
    assert instance.to_dict()["network"]["distance"][0][1] is None


def test_so_is_a_dock_without_roads(server):
    data = day(3).to_dict()
    data["docks"].append({"id": "Quay", "lon": -3, "lat": 51})
    server.amend = lambda answer: answer | {"distances": [answer["distances"][0], [None] * 4, *answer["distances"][2:]]}
    with pytest.warns(jr.JaxrouteWarning, match="^a dock with no road to any supplier or customer: 'Quay';"):
        jr.roads(jr.Instance(**data), server.url)


def test_what_the_roads_replace_is_said(server):
    instance = jr.read(day(2, network={"detour": 1.3, "duration": [[0, 9], [9, 0]]}), set={"vehicles.van.speed": 40})
    with pytest.warns(jr.JaxrouteNote) as notes:
        jr.roads(instance, server.url)
    assert "take the place of network.duration and network.detour" in str(notes[0].message)
    assert "which now only bear on fuel" in str(notes[1].message)


def test_passing_faults_are_waited_out(server, pauses):
    server.faults = [(503, "busy"), (429, "", {"Retry-After": 7}), lambda _: None, (500, "", {"Retry-After": 9999})]
    assert is_right(jr.roads(day(3), server.url))
    assert pauses == [0.5, 7, 2, 60]


SOUND = {"code": "Ok", "distances": [[0] * 5] * 5, "durations": [[0] * 5] * 5, "sources": [{"distance": 0}] * 5}


@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ([(502, "", {"Retry-After": "soon"})] * 5, "answered 502 Bad Gateway, 5 tries in a row"),
        ([(200, "{", {"Content-Length": 99})] * 5, "broke off the connection, 5 tries"),
        ([(401,)], "answered 401 Unauthorized; give the right user"),
        ([(404, "<html>")], "answered 404 Not Found; check that the URL"),
        ([(200, "<html>")], "answered 200 OK; check that the URL"),
        ([(200, "[]")], "answered 200 OK; check that the URL"),
        ([(200, "{}", {"Content-Encoding": "gzip"})], "its reply can't be read"),
        ([(400, {"code": "InvalidQuery", "message": "\x1b[31m"})], r"with 'InvalidQuery: \x1b[31m'"),
        ([(400, {"code": "TooBig"})] * 9, "however little was asked"),
        ([(400, {"code": "NoSegment", "message": "no segment for coordinate 3"})], "site '3' has no road near it"),
        ([(200, {"code": "Ok", "durations": SOUND["durations"]})], "its table is incomplete"),
        ([(200, SOUND | {"distances": [[0] * 5] * 4})], "its table is incomplete"),
        ([(200, SOUND | {"distances": [["far"] * 5] * 5})], "its table is incomplete"),
        ([(200, SOUND | {"sources": [None] * 5})], "its table is incomplete"),
    ],
)
def test_any_other_reply_is_a_clear_error(roads, server, pauses, tmp_path, replies, words):
    (tmp_path / "roads.json").write_text("yesterday's")
    server.faults = list(replies)
    result = roads()
    assert (result.exit_code, (tmp_path / "roads.json").read_text()) == (2, "yesterday's")
    assert words in result.stderr
    assert len(server.requests) <= len(replies)


def test_a_silent_server_and_one_that_is_gone(roads, server):
    over = threading.Event()
    server.faults = [lambda _: over.wait()]
    try:
        assert "gave no answer within 0.05 s" in roads("--timeout", 0.05).stderr
    finally:
        over.set()
    assert "has no TLS that can be trusted" in roads(url=server.url.replace("http", "https")).stderr
    server.shutdown()
    server.server_close()
    with pytest.raises(jr.ServerError, match=f"^{server.url}: can't be reached"):
        jr.roads("day.json", server.url)


def test_nothing_goes_to_another_server(cli, roads, server, monkeypatch):
    with stand_in.running() as other:
        for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, other.url)
        monkeypatch.setenv("no_proxy", "")
        server.faults = [(307, "", {"Location": other.url})]
        assert "a redirect is never followed" in roads().stderr
        assert "not a server's URL" in roads(url=f"{other.url}/rest-of-the-password@127.0.0.1").stderr
        assert "Missing option '--osrm'" in cli("roads", "day.json", "--out", "roads.json").stderr
    assert (len(server.requests), other.requests) == (1, [])


def test_credentials_reach_the_server_and_nothing_else(cli, roads, server, pauses, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    url = server.url.replace("//", "//secret-user:secret%2Fpass@") + "/secret-path?key=secret-key"
    login = base64.b64encode(b"secret-user:secret/pass").decode()
    jr.write_plan(day(5), PLAN, "plan.json")

    def echo(handler):
        handler.reply(
            400, {"code": "InvalidUrl", "message": f'{login} secret/pass {handler.path[:20]} secret-key: "secret"'}
        )

    server.faults = [echo, *[(503,)] * 5, (403,), lambda _: None]
    results = [roads(url=url) for _ in range(4)]
    results += [
        cli("report", "roads.json", "plan.json", "--osrm", url, "--out", out) for out in ("a.html", "a.geojson")
    ]
    results += [roads(url=bad) for bad in (url.replace("%2F", "/"), url[7:], url.replace("?", "/table/v1/car?"))]
    assert [result.exit_code for result in results] == [2, 2, 2, 0, 1, 1, 2, 2, 2]
    path, headers = server.requests[-1]
    assert re.fullmatch(r"/secret-path/route/v1/driving/.*&key=secret-key", path)
    assert headers["Authorization"] == f"Basic {login}"
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert any(file.suffix == ".npz" for file in files)
    everything = str([caplog.text, *(result.output for result in results), files, *(f.read_bytes() for f in files)])
    assert "secret" not in everything
    assert login not in everything


def test_a_url_in_the_wrong_place_is_not_quoted():
    process = spawn("-m", "jaxroute", "roads", "http://user:secret@127.0.0.1", "--osrm", "day.json", "--out", "a.json")
    errors = process.communicate()[1]
    assert (process.returncode, "put it after --osrm" in errors, "secret" in errors) == (2, True, False)


def test_a_terminal_shows_the_progress(roads, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "25 of 25 requests" in roads("--block-size", 1).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--time-factor", 0], "time_factor: is 0; write more than 0"),
        (["--time-factor", "nan"], "time_factor: nan is not a finite number"),
        (["--block-size", 0], "block_size: is 0; write 1 or more"),
        (["--timeout", -1], "timeout: is -1"),
        (["--profile", "../x"], "profile: is not a profile's name"),
        (["--osrm", "localhost:5000"], "osrm: is not a server's URL"),
        (["--osrm", ""], "osrm: is not a server's URL"),
        (["--out", "roads.csv"], "roads.csv: has no known ending"),
        (["--out", "day.json"], "is an input of this command"),
    ],
)
def test_bad_options_are_refused_before_any_request(roads, server, options, words):
    result = roads(*options)
    assert (result.exit_code, server.requests) == (2, [])
    assert words in result.stderr


def test_so_are_instances_that_have_no_degrees_or_would_not_fit(cli, roads, server, monkeypatch):
    for command in (("roads", "fan2023"), ("report", "fan2023", "fan2023.best")):
        assert "fan2023: roads need lat and lon" in cli(*command, "--osrm", server.url, "--out", "a.json").stderr
    monkeypatch.setattr("jaxroute.limits.MOST_SITES_IN_SHEETS", 4)
    assert "write .json instead" in roads("--out", "roads.xlsx").stderr
    with pytest.raises(jr.InputError, match="has no map to draw roads on"):
        jr.write_report(day(3), PLAN, "sheets.xlsx", osrm=server.url)
    assert server.requests == []


def test_reports_follow_the_roads_and_ask_for_each_leg_once(server, tmp_path):
    with pytest.warns(jr.JaxrouteNote, match="only the map follows the roads"):
        jr.write_report(day(3), PLAN, tmp_path / "map.geojson", osrm=server.url)
    line = json.loads((tmp_path / "map.geojson").read_text())["features"][-1]["geometry"]["coordinates"]
    start, one, two = SPOTS[:3].tolist()
    assert line == [start, [one[0], start[1]], one, [two[0], one[1]], two, [start[0], two[1]], start]
    instance = jr.roads(day(3), server.url)
    with warnings.catch_warnings(action="error"):
        for name in ("map.html", "map.svg"):
            jr.write_report(instance, PLAN, tmp_path / name, osrm=server.url)
            assert "OpenStreetMap" in (tmp_path / name).read_text()
    assert len(server.requests) == 3 + 1
    jr.write_report(jr.roads(day(3), server.url, refresh=True), PLAN, tmp_path / "map.html", osrm=server.url)
    assert len(server.requests) == 2 * (3 + 1)
    page = (tmp_path / "map.html").read_text()
    points = np.array([point.split(",") for point in re.search(r'grip" points="(.*?)"', page)[1].split()], float)
    assert (np.diff(points, axis=0) == 0).any(axis=1).all()  # every piece runs along a street
    assert (points > 0).all()
    assert {int(heading) % 90 for heading in re.findall(r"rotate\((-?\d+)\) scale", page)} == {0}


@pytest.mark.parametrize("routes", [[], [{"geometry": "_p~iF~ps|U"}], [{"geometry": {"coordinates": [[None, 1]]}}]])
def test_a_malformed_line_is_an_error(server, tmp_path, routes):
    server.amend = lambda answer: answer | {"routes": routes}
    with pytest.raises(jr.ServerError, match="its route is incomplete"):
        jr.write_report(day(3), PLAN, tmp_path / "map.html", osrm=server.url)
    assert not (tmp_path / "map.html").exists()


def test_a_last_tile_of_one_point(server):
    assert is_right(jr.roads(day(4), server.url, block_size=1))


def test_no_url_is_too_long_for_a_server_that_takes_any_table(server):
    server.limit = server.longest_url = 10**6
    assert is_right(jr.roads(day(1000), server.url, block_size=2000))
    assert len(server.requests) <= 8


def test_a_public_server_gets_a_request_a_second(server, pauses, monkeypatch):
    monkeypatch.setattr(client, "_PUBLIC_HOSTS", ["127.0.0.1"])
    jr.roads(day(4), server.url, block_size=2)
    assert pauses == pytest.approx([1] * (len(server.requests) - 1), abs=0.5)


def test_airplay_is_recognised(server):
    def airplay(handler):
        handler.version_string = lambda: "AirTunes/770.8.1"
        handler.reply(403)

    server.faults = [airplay]
    with pytest.raises(jr.ServerError, match=r"AirPlay.*--port 5001"):
        jr.roads(day(3), server.url)


def test_a_vehicle_gets_the_roads_of_its_own_server(cli, server):
    fleet = [{"id": name, "capacity": 9, "count": 1} for name in ("van", "artic", "rigid")]
    jr.write_instance(jr.Instance(**day(4).to_dict() | {"vehicles": fleet}), "day.json")
    with stand_in.running() as other:
        own = [word for name in ("artic", "rigid") for word in ("--vehicle", f"{name}={other.url}")]
        result = cli("roads", "day.json", "--osrm", server.url, *own, "--vehicle", "van=bike", "--out", "roads.xlsx")
    instance = jr.read("roads.xlsx")
    assert [vehicle.profile for vehicle in instance.vehicles] == ["van", "artic", "artic"]
    assert (len(other.requests), [path.split("/")[3] for path, *_ in server.requests]) == (1, ["driving", "bike"])
    assert np.array_equal(instance.network.profiles["artic"].distance, instance.network.distance)
    assert "the roads of van are the usual ones" in result.stderr
    for wrong, words in (("lorry=bike", "no vehicle 'lorry'"), (server.url, "names no vehicle")):
        assert words in cli("roads", "day.json", "--osrm", server.url, "--vehicle", wrong, "--out", "x.json").stderr
