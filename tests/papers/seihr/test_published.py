from dataclasses import replace

import numpy as np
import pytest

from nowcast.errors import InputError
from nowcast.papers.seihr import equilibria
from nowcast.papers.seihr.beliefs import published_beliefs
from nowcast.papers.seihr.contacts import read_series
from nowcast.papers.seihr.flows import PUBLISHED, SEIHR, as_printed, with_disease_free_state
from nowcast.papers.seihr.sensitivity import partial_rank_correlations, r_0_by_infector, sensitivity

# The quarantined are partly safe, and the recovered soon return to S, which is not.
BACKWARD = with_disease_free_state(
    PUBLISHED
    | {
        "self_quarantine_rate": 0.01,
        "release_rate": 0.0005,
        "quarantine_transmission": 3.4,
        "community_transmission": 5.5,
        "waning_rate": 1.0,
        "asymptomatic_discharge_rate": 0.5,
    }
    | dict.fromkeys(("symptomatic_death_rate", "quarantined_death_rate", "hospital_death_rate"), 0.0)
)


def test_the_exposed_make_most_of_the_paper_s_r_0():
    answer = r_0_by_infector(published_beliefs())
    assert [answer.table["r_0"][3], answer.table["share"][0]] == pytest.approx([0.67, 0.89], abs=5e-3)
    assert answer.chart().axes


def test_a_partial_rank_correlation_sees_past_a_stronger_input():
    inputs = np.random.default_rng(0).random((2000, 3))
    strong, weak, idle = partial_rank_correlations(inputs, np.exp(10 * inputs[:, 0] - inputs[:, 1]))
    assert (strong > 0.99, weak < -0.9, abs(idle) < 0.06) == (True, True, True)


def test_sobol_s_indices_split_a_sum_by_its_variances():
    # R_0 is linear in both, and a1's range moves it twice as far.
    ranges = {
        "exposed_contact": (0.1, 0.2),
        "exposed_quarantine_contact": (0, 0.05 / 0.44),
        "symptomatic_discharge_rate": (0.1, 0.3),
    }
    answer = sensitivity(replace(published_beliefs(), ranges=ranges), 256)
    of_r_0 = answer.table[answer.table["output"] == "r_0"].set_index("parameter")["sobol_total"]
    assert of_r_0.to_dict() == pytest.approx({"a1": 0.8, "a4": 0.2, "gamma4": 0}, abs=0.03)
    assert answer.table["parameter"][3] == "a1"
    assert answer.chart().axes


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        (as_printed(PUBLISHED), [("in quarantine only", True)]),
        (with_disease_free_state(PUBLISHED), [("disease-free", True)]),
        (
            with_disease_free_state(PUBLISHED | {"community_transmission": 3.0}),
            [("disease-free", False), ("endemic", True)],
        ),
        (BACKWARD, [("disease-free", True), ("endemic", False), ("endemic", True)]),
    ],
)
def test_every_equilibrium_is_found_with_its_stability(parameters, expected):
    states = equilibria.find_equilibria(parameters)
    for state in states:
        assert np.abs(SEIHR.change(parameters, state)).max() < 1e-9 * state.sum()
    kinds = [(equilibria.kind_of(state), equilibria.is_stable(parameters, state)) for state in states]
    assert kinds == expected


def test_the_search_tells_backward_from_forward():
    assert equilibria.basic_reproduction_number(BACKWARD) < 1
    share, extreme = equilibria.search_backward(BACKWARD | {"self_quarantine_rate": np.array([0, 0.01])})
    assert (share, extreme["self_quarantine_rate"]) == (0.5, 0.01)


def test_any_column_of_numbers_is_a_series(tmp_path):
    file = tmp_path / "policy.csv"
    file.write_text("Date,stringency,remark,trips\n2020-03-01,40,a,\n2020-03-02,50.5,b,7")
    assert {name: list(each) for name, each in read_series([file]).items()} == {
        "stringency": [40, 50.5],
        "trips": [7],
    }
    file.write_text("Date,remark\n2020-03-01,a")
    with pytest.raises(InputError, match=r"policy\.csv: there is no column of numbers"):
        read_series([file])
