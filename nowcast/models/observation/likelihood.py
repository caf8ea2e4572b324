"""The likelihood of one stream of cases. With c(t) the expected cases by day of onset:

    onsets so far(t) ~ NegativeBinomial(testing(t) * dated share(t) * c(t) * weekday(t) * completeness(t))
    undated(r)       ~ NegativeBinomial(testing(r) * (1 - dated share(r)) * sum_t c(t) P(reported on r | t))

The effects are the logit of completeness, the logit of the share with an onset date, and the log of testing.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from numba import njit
from pytensor.gradient import grad_not_implemented

from nowcast.epi.arrays import Floats
from nowcast.inference.numba_op import NumbaOp, apply
from nowcast.models.observation import priors


def noise_scales(name: str) -> list[str]:
    """To be listed among `sample_posterior`'s scales."""
    return [f"{name}_noise"]


def add_likelihood(name: str, data: Mapping[str, Any], cases: Any) -> None:
    """Ties the observations to the expected cases. `cases` covers the lead-in and the window."""
    basis = data[f"{name}_effect_basis"]
    standardised = pm.Normal(f"{name}_effects", 0, 1, shape=basis.shape[1])
    effects = data[f"{name}_effect_mean"] + apply(basis, standardised)
    noise = pm.LogNormal(f"{name}_noise", data[f"{name}_log_noise"], priors.NOISE_UNCERTAINTY, shape=2)
    pm.Potential(
        f"{name}_likelihood",
        log_likelihood(data[f"{name}_days"], data[f"{name}_reporting"], effects, cases, noise),
    )


_LEAST_MEAN = 1e-9


@njit(error_model="numpy")
def _log_gamma_and_digamma(x: float) -> tuple[float, float]:
    """Stirling's series without its constant, after raising x to where it is good to 1e-10."""
    product, reciprocals = 1.0, 0.0
    while x < 8:
        product *= x
        reciprocals += 1 / x
        x += 1
    log_x, r = math.log(x), 1 / (x * x)
    log_gamma = (x - 0.5) * log_x - x + (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x
    digamma = log_x - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    return (log_gamma - math.log(product) if product != 1 else log_gamma), digamma - reciprocals


@njit(error_model="numpy")
def _negative_binomial(
    count: float, weight: float, mean: float, size: float, at_size: tuple[float, float]
) -> tuple[float, float, float]:
    """The weighted log probability up to a constant, and its slopes in log mean and in size."""
    expected = mean + _LEAST_MEAN
    log_odds = math.log1p(expected / size)
    value, by_size = -size * log_odds, (expected - count) / (expected + size) - log_odds
    if count > 0:
        log_gamma, digamma = _log_gamma_and_digamma(count + size)
        value += log_gamma - at_size[0] - count * math.log1p(size / expected)
        by_size += digamma - at_size[1]
    by_log_mean = size * (count - expected) / (expected + size) * mean / expected
    return weight * value, weight * by_log_mean, weight * by_size


# The equations and their gradient in one pass. PyMC's distributions take half as long again to compile, and
# their digamma function keeps Numba from caching the model.
def _evaluate(
    days: Floats, reporting: Floats, effects: Floats, cases: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The log likelihood, and its gradients in `effects`, `cases` and `noise`."""
    window = len(days)
    lead_in = len(cases) - window
    onset_size, undated_size = noise[0] ** -2, noise[1] ** -2
    at_onset_size, at_undated_size = _log_gamma_and_digamma(onset_size), _log_gamma_and_digamma(undated_size)
    total, by_effects, by_cases, by_noise = 0.0, np.zeros(len(effects)), np.zeros(len(cases)), np.zeros(2)
    for day in range(window):
        onsets, exposure, onset_trust = days[day, 0], days[day, 1], days[day, 2]
        undated, undated_trust = days[day, 3], days[day, 4]
        completeness = 1 / (1 + math.exp(-effects[day]))
        dated_share = 1 / (1 + math.exp(-effects[window + day]))
        testing = math.exp(effects[2 * window + day])
        if exposure > 0:
            mean = testing * dated_share * cases[lead_in + day] * exposure * completeness
            value, slope, by_size = _negative_binomial(onsets, onset_trust, mean, onset_size, at_onset_size)
            total += value
            by_effects[day] += slope * (1 - completeness)
            by_effects[window + day] += slope * (1 - dated_share)
            by_effects[2 * window + day] += slope
            by_cases[lead_in + day] += slope / (cases[lead_in + day] + 1e-300)
            by_noise[0] -= 2 * by_size * onset_size / noise[0]
        if undated_trust > 0:
            due = 1e-300
            for onset in range(lead_in + day + 1):
                due += reporting[day, onset] * cases[onset]
            mean = testing * (1 - dated_share) * due
            value, slope, by_size = _negative_binomial(
                undated, undated_trust, mean, undated_size, at_undated_size
            )
            total += value
            by_effects[window + day] -= slope * dated_share
            by_effects[2 * window + day] += slope
            by_due = slope / due
            for onset in range(lead_in + day + 1):
                by_cases[onset] += by_due * reporting[day, onset]
            by_noise[1] -= 2 * by_size * undated_size / noise[1]
    return np.asarray(total), by_effects, by_cases, by_noise


class _LogLikelihood(NumbaOp):
    function = _evaluate
    output_dimensions = (0, 1, 1, 1)

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        data = [grad_not_implemented(self, index, inputs[index]) for index in (0, 1)]
        return [*data, *(gradients[0] * output for output in outputs[1:])]


def log_likelihood(days: Any, reporting: Any, effects: Any, cases: Any, noise: Any) -> Any:
    """The arguments are laid out by `Observations.arrays`."""
    return _LogLikelihood()(days, reporting, effects, cases, noise)[0]
