"""VROOM's JSON input."""

import json

import pytest

import jaxroute as jr
from tests.io.test_planners_tables import heard

SECONDS = [[0, 600, 1200, 900], [660, 0, 300, 600], [1200, 360, 0, 480], [900, 600, 420, 0]]
VAN = {"start_index": 3, "end_index": 3, "capacity": [800, 4], "skills": [7], "time_window": [28800, 61200]}
VAN["breaks"] = [{"id": 1, "time_windows": [[43200, 46800]], "service": 1800}]
JOB = {"id": 11, "location_index": 0, "service": 300, "setup": 120, "delivery": [300, 1], "pickup": [50, 2]}
JOB |= {"skills": [7], "time_windows": [[50400, 54000], [32400, 36000]], "description": "Bakery"}
GIVEN = {
    "vehicles": [VAN | {"id": 1}, VAN | {"id": 2}, {"id": 3, "start_index": 2, "capacity": [90, 1], "profile": "bike"}],
    "jobs": [JOB, {"id": 12, "location_index": 1}],
    "matrices": {"car": {"durations": SECONDS}, "bike": {"durations": [[2 * cell for cell in row] for row in SECONDS]}},
}


@pytest.fixture
def written(tmp_path):
    def write(**changes):
        (tmp_path / "vroom.json").write_text(json.dumps(GIVEN | changes))
        return tmp_path / "vroom.json"

    return write


def test_jobs_and_vehicles(written):
    instance = jr.read(written(), strict=True)
    job, (van, bike) = instance.customers[0], instance.vehicles
    assert (job.earliest, job.latest, job.closed, job.service, job.setup) == (540, 900, ((600, 840),), 5, 2)
    assert (job.demand.total, job.collect, job.space["amount 2"], job.collect_space["amount 2"]) == (0.3, 0.05, 1, 2)
    assert (van.count, van.capacity, van.starts, van.breaks, van.notes["vehicles"]) == (
        2,
        0.8,
        480,
        ((720, 780, 30),),
        "1, 2",
    )
    assert (bike.returns, bike.may_visit(job), van.may_visit(job)) == (False, False, True)


def test_a_plan_costs_what_it_would_in_vroom(written):
    routes = [("1", "start 1", "11"), ("3", "start 2", "12")]
    plan = jr.Plan(deliveries=[{"vehicle": v, "start": d, "end": d, "stops": [{"customer": c}]} for v, d, c in routes])
    verdict = jr.check(written(), plan)
    assert (verdict.feasible, verdict.cost.total) == (True, pytest.approx(900 + 900 + 2 * 360))
    by_km = {"id": 1, "start_index": 3, "end_index": 3, "costs": {"fixed": 50, "per_hour": 0, "per_km": 2}}
    metres = {"car": {"durations": SECONDS, "distances": [[10 * cell for cell in row] for row in SECONDS]}}
    path = written(vehicles=[by_km], jobs=[{"id": 11, "location_index": 0}], matrices=metres)
    assert jr.check(path, jr.Plan(deliveries=plan.deliveries[:1])).cost.total == pytest.approx(50 + 2 * 18)


def test_coordinates_alone_get_a_warning(written):
    path = written(vehicles=[{"id": 1, "start": [2.35, 48.85]}], jobs=[{"id": 1, "location": [2.4, 48.9]}], matrices={})
    instance, said = heard(path)
    assert ((instance.customers[0].lon, instance.docks[0].lat), "jaxroute roads" in said) == ((2.4, 48.85), True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"shipments": [{"pickup": {}}]}, "shipments: jaxroute has no equal"),
        (
            {"vehicles": [VAN | {"id": 1, "max_travel_time": 0}]},
            "vehicles row 1, max_travel_time: jaxroute has no equal",
        ),
        ({"vehicles": [VAN | {"id": 1, "costs": {"per_task_hour": 5}}]}, "costs.per_task_hour"),
        ({"vehicles": [VAN | {"id": 1, "end_index": 0}]}, r"vehicles row 1 \(id 1\): its end is not its start"),
        ({"vehicles": [VAN | {"id": 1, "breaks": [{"id": 1}]}]}, "has 0 time_windows"),
        ({"vehicles": [VAN | {"id": 1, "profile": "hgv"}]}, "matrices.hgv.durations: is missing"),
        ({"jobs": [JOB, JOB | {"id": 2, "priority": 9}]}, "priority: jaxroute has no equal"),
        ({"jobs": [JOB | {"location_index": 4}]}, "location_index: is 4, but a matrix has 4 rows"),
        ({"jobs": [JOB | {"delivery": [1]}]}, "amounts are not 2"),
        ({"jobs": [JOB | {"servise": 1}]}, "servise: unknown key; did you mean 'service'"),
        ({"jobs": [JOB, JOB]}, "jobs row 2.*duplicate"),
        ({"jobs": 3}, "jobs: is 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_equal_is_refused_by_name(written, changes, words):
    with pytest.raises(jr.InputError, match=f"vroom.json.*{words}"):
        jr.read(written(**changes))
