import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nowcast.models.seiqr.quarantine import transmission_left
from nowcast.papers.compartments.flows import Flow, System, next_generation_matrix, reproduction_number
from nowcast.papers.seihr import flows as seihr
from nowcast.papers.seihr.parameters import SYMBOLS
from nowcast.papers.seiqjr import flows as seiqjr
from tests.support.formulas import closed_form_r
from tests.support.seiqr_flows import SEIQR, seiqr_rates

SEIQR_PUBLISHED = {
    "r_0": 2.32,
    "latent_period": 1.94,
    "infectious_period": 7.80,
    "time_to_quarantine": 2.92,
    "recontact_ratio": 0.1026,
}


def at_random(names, sets=200):
    rng = np.random.default_rng(0)
    return {name: rng.uniform(0.01, 0.5, sets) for name in names}


def dominant(system, parameters, shares):
    return np.abs(np.linalg.eigvals(next_generation_matrix(system, parameters, shares))).max(axis=-1)


def test_each_paper_s_reproduction_number_at_its_own_values():
    assert reproduction_number(SEIQR, seiqr_rates(SEIQR_PUBLISHED), {"S": 1}) == pytest.approx(
        0.805, abs=5e-4
    )
    assert reproduction_number(seiqjr.SEIQJR, seiqjr.PUBLISHED, {"S": 1}) == pytest.approx(0.93, abs=5e-3)
    printed = seihr.as_printed(seihr.PUBLISHED)
    assert reproduction_number(seihr.SEIHR, printed, {"S": 1, "Nq": 1}) == pytest.approx(0.67, abs=5e-3)


def test_seiqr_s_closed_form_agrees_with_the_matrix():
    p = {name: 10 * values for name, values in at_random(SEIQR_PUBLISHED).items()}
    left = transmission_left(p["infectious_period"], p["time_to_quarantine"], p["recontact_ratio"])
    assert dominant(SEIQR, seiqr_rates(p), {"S": 0.7}) == pytest.approx(p["r_0"] * 0.7 * left)


def test_seiqjr_s_closed_form_agrees_with_the_matrix():
    p = at_random(seiqjr.PUBLISHED)
    assert dominant(seiqjr.SEIQJR, p, {"S": 1}) == pytest.approx(closed_form_r(p))


@pytest.mark.parametrize("shares", [(1, 1), (0.8, 0.1)])
def test_seihr_s_closed_form_agrees_with_the_matrix(shares):
    p = seihr.as_printed(at_random(seihr.PUBLISHED))
    matrix = dominant(seihr.SEIHR, p, dict(zip(("S", "Nq"), shares, strict=True)))
    assert matrix == pytest.approx(sum(seihr.r_0_parts(p, *shares).values()))


def test_two_groups_that_infect_only_each_other_reproduce_at_the_geometric_mean():
    flows = (Flow("S", "A", "a", "B"), Flow("S", "B", "b", "A"), Flow("A", None, "g"), Flow("B", None, "g"))
    assert reproduction_number(
        System(("S", "A", "B"), flows), {"a": 4, "b": 1, "g": 0.5}, {"S": 1}
    ) == pytest.approx(4)


@pytest.mark.parametrize("system", [SEIQR, seiqjr.SEIQJR, seihr.SEIHR, seihr.FITTED])
def test_the_population_changes_only_by_those_who_come_and_go(system):
    p = at_random(sorted({name for flow in system.flows for name in flow.factors}), (20, 1))
    solution = system.solve(p, np.full(len(system.compartments), 100.0), 60)
    came, went = solution.daily(lambda f: f.source is None), solution.daily(lambda f: f.target is None)
    assert np.diff(solution.states.sum(axis=-1)) == pytest.approx(came - went, abs=1e-9)
    assert solution.states.min() > 0
    assert went.any() == ("Hs" in system.compartments)


def test_seiqjr_s_flows_solve_to_the_paper_s_equations():
    def printed(_, state):
        s, e, i, q, j, _ = state
        infections = s * (2.0 * i + 0.1473 * e) / state.sum()
        return [
            -infections,
            3 + infections - (0.3297 + 1 / 5.2) * e,
            e / 5.2 - (0.5729 + 1 / 14) * i,
            0.3297 * e - q / 5.2,
            q / 5.2 + 0.5729 * i - j / 13,
            i / 14 + j / 13,
        ]

    initial = np.array([10_000, 76, 16, 36, 2, 0.0])
    expected = solve_ivp(printed, (0, 60), initial, t_eval=range(61), rtol=1e-9, atol=1e-9).y.T
    p = seiqjr.PUBLISHED | {"imports": 3.0, "symptomatic_transmission": 2.0}
    assert seiqjr.SEIQJR.solve(p, initial, 60).states == pytest.approx(expected, rel=2e-3)


def test_seihr_s_flows_are_the_paper_s_equations():
    named = {name: values[0] for name, values in at_random(seihr.PUBLISHED).items()}
    p = {SYMBOLS.get(name, name): value for name, value in named.items()}
    s, nq, em, eq, ia, im, iq, ha, hs, r = state = np.arange(1.0, 11)
    force_1 = p["beta1"] * (p["a1"] * em + p["a2"] * ia + p["a3"] * im) / state.sum()
    force_2 = p["theta3"] * p["beta2"] * (p["a4"] * em + p["a5"] * ia + p["a6"] * im) / state.sum()
    before = 1 - p["theta2"] - p["theta3"]
    without_natural_deaths = [
        p["pi"] + p["free_arrivals"] + p["xi"] * r + p["theta2"] * nq - (p["theta1"] + force_1) * s,
        p["quarantined_arrivals"] + p["theta1"] * s - (p["theta2"] + before + force_2) * nq,
        force_1 * s + force_2 * nq - (p["sigma1"] + p["sigma2"] + p["theta4"]) * em,
        before * nq + p["theta4"] * em - p["sigma3"] * eq,
        p["sigma1"] * em - (p["gamma1"] + p["epsilon3"]) * ia,
        p["sigma2"] * em - (p["gamma2"] + p["epsilon1"] + p["delta_m"] + p["theta5"]) * im,
        p["sigma3"] * eq + p["theta5"] * im - (p["gamma3"] + p["epsilon2"] + p["delta_q"]) * iq,
        p["epsilon3"] * ia - p["gamma5"] * ha,
        p["epsilon1"] * im + p["epsilon2"] * iq - (p["gamma4"] + p["delta_h"]) * hs,
        np.dot([p[f"gamma{k}"] for k in range(1, 6)], [ia, im, iq, hs, ha]) - p["xi"] * r,
    ]
    assert seihr.SEIHR.change(seihr.as_printed(named), state) == pytest.approx(
        without_natural_deaths - p["mu"] * state
    )
