import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

from nowcast.papers.compartments import growth, plateau
from nowcast.papers.compartments.layout import lay_out
from nowcast.papers.compartments.problem import frame_of
from nowcast.papers.seihr import fitting as seihr
from nowcast.papers.seiqjr import fitting as seiqjr
from tests.support.model_inputs import input_of, reported_cases


@pytest.fixture(params=[seiqjr, seihr], scope="module")
def arrays(request):
    data = input_of(reported_cases(np.full(33, 20)))
    return lay_out(request.param.problem_of(frame_of(data, "none", None))).arrays


@pytest.fixture(scope="module")
def terms_of(arrays):
    sampled, data = pt.dvector(), {name: pt.constant(values) for name, values in arrays.items()}
    return pytensor.function([sampled], plateau.terms_of(sampled, data), mode=Mode("py", None))


def falling(arrays, rate):
    """The sampler's point at which the first phase aims to fall at that rate."""
    return arrays["start"] - rate * arrays["edges"][1] * np.eye(len(arrays["start"]))[0]


@pytest.mark.parametrize("rate", [0, 0.3, 0.5, 0.8])
def test_the_jacobian_agrees_with_differences_so_the_posterior_is_unchanged(arrays, terms_of, rate):
    point = falling(arrays, rate) + np.random.default_rng(0).normal(0, 0.2, len(arrays["start"]))
    steps = 1e-5 * np.eye(len(point))
    jacobian = [(terms_of(point + step)[0] - terms_of(point - step)[0]) / 2e-5 for step in steps]
    assert np.log(np.linalg.det(jacobian)) == pytest.approx(terms_of(point)[1].item(), abs=1e-6)


def test_the_ridge_stays_straight_below_the_floor(arrays, terms_of):
    whole = [arrays[name].astype(np.int64) for name in ("table", "edges")]
    days = whole[1][1]
    counted_day, along = (7 + days) / 2, arrays["lower_start"][:, 0] / -growth.ROUNDING

    def first_counts(terms):
        free = arrays["mean"] + arrays["design"] @ terms
        moved = growth.run(free, *whole, arrays["drive"], int(arrays["steps_a_day"]))[0]
        return np.log(moved[7:days] @ arrays["counted"][0]).mean()

    assert along[0] == pytest.approx(counted_day)
    # A faster fall from a higher start.
    near, far = (falling(arrays, rate) + rate * along for rate in (0.7, 1.0))
    assert first_counts(far) - first_counts(near) > 2
    assert first_counts(terms_of(far)[0]) == pytest.approx(first_counts(terms_of(near)[0]), abs=0.1)
