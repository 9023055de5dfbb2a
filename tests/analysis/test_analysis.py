"""The statistics of sweeps, on made-up costs."""

import numpy as np
import pytest
from scipy.stats import qmc

from jaxroute.analysis.influence import influence
from jaxroute.analysis.sampling import Span
from jaxroute.analysis.statistics import Common, summarise

NAN = np.nan


def sampled(cost, spans, points, seeds=1, noise=0.0, seed=0):
    shares = qmc.Sobol(len(spans), rng=seed).random(points)
    inputs = np.column_stack([span.at(column) for span, column in zip(spans.values(), shares.T)])
    totals = cost(*inputs.T)[:, None] + np.random.default_rng(seed).normal(0, noise, (points, seeds))
    return totals[None], inputs, spans


def assert_indices(found, expected, widest):
    rows = {row["parameter"]: row for row in found.ranking}
    for name, indices in expected.items():
        for kind, index in zip(("first_order", "total"), indices):
            low, high = rows[name][f"{kind}_low"], rows[name][f"{kind}_high"]
            assert low - 1e-4 <= index <= high + 1e-4, (name, kind)
            assert high - low < widest


def test_pairing_by_seed_shows_an_effect_that_the_spread_hides():
    figures = summarise(np.array([101, 202, 303, 202.0]), np.array([100, 200, 300, NAN]))
    assert (figures["best"], figures["mean"], figures["worst"], figures["baseline_pairs"]) == (101, 202, 303, 3)
    reach = 4.302653 / 3**0.5  # Student's t for 2 degrees of freedom; the differences 1, 2, 3 have a spread of 1
    assert [figures[key] for key in ("difference_low", "difference_high", "difference_percent")] == pytest.approx(
        [2 - reach, 2 + reach, 1]
    )


def test_means_are_over_the_runs_that_all_cells_have():
    # The dear seed fails in the second cell, which would look cheaper though each of its runs costs 1 more.
    totals = np.array([[10, 12, 50], [11, 13, NAN], [NAN, NAN, NAN], [NAN, NAN, 7]])[:, None]
    means, reach = Common.of(totals).means(totals)
    np.testing.assert_allclose(means, [11, 12, NAN, NAN])
    assert reach[0] == pytest.approx(12.7062, abs=1e-3)  # t for 1 degree of freedom, and a standard error of 1


@pytest.mark.parametrize(("seeds", "noise", "widest"), [(1, 0, 0.03), (3, 1, 0.15)])
def test_the_indices_of_ishigamis_function(seeds, noise, widest):
    def ishigami(x, y, z):
        return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)

    found = influence(*sampled(ishigami, dict.fromkeys("xyz", Span(-np.pi, np.pi)), 256, seeds, noise))
    of_x, of_y, of_both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    variance = of_x + of_y + of_both
    parts = {"x": (of_x, of_x + of_both), "y": (of_y, of_y), "z": (0, of_both)}
    assert_indices(found, {name: np.array(pair) / variance for name, pair in parts.items()}, widest)
    assert [row["parameter"] for row in found.ranking] == ["x", "y", "z"]
    assert found.noise_share == (pytest.approx(1 / (1 + variance), rel=0.2) if noise else None)


def test_a_count_times_a_price_and_an_idle_parameter():
    spans = {"count": Span(1, 3, True), "price": Span(0, 12), "idle": Span(0, 1)}
    found = influence(*sampled(lambda count, price, _: count * price, spans, 64))
    # The variances are 2/3 and 12, about means of 2 and 6: alone 24 and 48, and together 8 more.
    assert_indices(found, {"count": (0.3, 0.4), "price": (0.6, 0.7), "idle": (0, 0)}, 0.02)
    assert [found.ranking[0][f"change_at_{end}"] for end in ("low", "high")] == pytest.approx([-12, 12])


def test_a_u_shape_counts_and_noise_is_called_noise():
    spans = dict.fromkeys(("idle", "line", "u"), Span(-1, 1))
    found = influence(*sampled(lambda _, line, u: 9 * u**2 + line, spans, 64, noise=0.3))
    assert [(row["parameter"], row["p_value"] < 0.01) for row in found.ranking] == [
        ("u", True),
        ("line", True),
        ("idle", False),
    ]


def test_infeasible_points_turn_no_slope_round_and_leave_no_indices():
    spans = dict.fromkeys(("lorries", "demand"), Span(0, 1))
    totals, inputs, _ = sampled(lambda lorries, demand: 10 * demand - lorries, spans, 128)
    totals[:, inputs[:, 1] > inputs[:, 0]] = NAN
    found = influence(totals, inputs, spans)
    assert {row["parameter"]: (round(row["slope"], 6), row["total"]) for row in found.ranking} == {
        "demand": (10, None),
        "lorries": (-1, None),
    }
    assert "no Sobol indices" in found.notes[-1]


def test_a_dear_setting_or_seed_that_fails_at_some_points_gives_no_slope():
    spans = {"idle": Span(0, 1)}
    totals, inputs, _ = sampled(lambda idle: 0 * idle, spans, 32, seeds=3)
    totals = np.concatenate([totals, totals + 100]) + np.array([0, 0, 50])
    totals[1, inputs[:, 0] > 0.8] = totals[0, inputs[:, 0] > 0.6, 2] = NAN
    assert influence(totals, inputs, spans).ranking[0]["slope"] == pytest.approx(0, abs=1e-9)
