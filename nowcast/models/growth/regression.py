"""A ridge regression of growth, with a Student-t error, that keeps its priors where there is little history.

change in the log count = sum of coefficient * term + error
variance of the error   = process variance + dispersion * the variance of Poisson counts
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from nowcast.epi.arrays import Floats

FREEDOM = 5
# Added before taking logs, so that a step from 0 to 1 case is no outbreak.
OFFSET = 3.0
# Under this count in a week, much of its change is chance.
FEW_CASES = 30.0
# Series move together, so n of them tell as much as n to this power would if they did not.
INDEPENDENCE = 0.1
_ROUNDS = 3


class Basis(IntEnum):
    """What a term draws on, in the order of a run's `rt_rests_on`."""

    CASES = 0
    MOBILITY = 1
    OTHER_REGIONS = 2
    SEASON = 3


class Term(NamedTuple):
    values: Floats  # [series, period], or [period] where all series share it
    mean: float  # the normal prior of its coefficient
    sd: float
    basis: Basis = Basis.CASES


class Belief(NamedTuple):
    """The prior of a variance, and how many observations it is worth."""

    value: float
    weight: float

    def updated(self, current: float, surprise: Floats, weight: Floats) -> float:
        return float(
            (current * (weight @ surprise) + self.weight * self.value) / (weight.sum() + self.weight)
        )


@dataclass(frozen=True)
class Regression:
    coefficients: dict[str, float]
    change: Floats  # [series, period]: as predicted from that period
    process_variance: float
    dispersion: float  # 1 for Poisson counts
    squared_errors: Floats  # [series, period]: over their variance; NaN where there is none

    def parts(self, terms: Mapping[str, Term]) -> Floats:
        """[Basis]: what each adds to the change that is predicted from the first series' last period."""
        latest = [self.coefficients[name] * np.atleast_2d(term.values)[0, -1] for name, term in terms.items()]
        return np.bincount([term.basis for term in terms.values()], latest, len(Basis)).astype(float)


def regress(
    terms: Mapping[str, Term],
    change: Floats,
    weight: Floats,
    chance: Callable[[Floats], Floats],
    process: Belief,
    dispersion: Belief,
) -> Regression:
    """Fits by iteratively reweighted least squares.

    `change` is [series, period]: what followed, or NaN. `weight` is by period, for a lone series.
    `chance` gives the Poisson variance of each change from its prediction.
    """
    design = np.stack([np.broadcast_to(term.values, change.shape) for term in terms.values()], axis=-1)
    prior_mean = np.array([term.mean for term in terms.values()])
    prior_precision = np.diag([term.sd**-2 for term in terms.values()])
    known = np.isfinite(change)
    rows, followed = design[known], change[known]
    weight = np.broadcast_to(weight, change.shape)[known] / len(change) ** (1 - INDEPENDENCE)

    coefficients, process_variance, spread = prior_mean, process.value, dispersion.value
    for _ in range(_ROUNDS):
        noise = chance(design @ coefficients)[known]
        variance = process_variance + spread * noise
        precision = weight * _student_weight((followed - rows @ coefficients) ** 2 / variance) / variance
        weighted = rows.T * precision
        step = np.linalg.solve(weighted @ rows + prior_precision, weighted @ (followed - rows @ prior_mean))
        coefficients = prior_mean + step
        squared = (followed - rows @ coefficients) ** 2 / variance
        surprise, of_process = _student_weight(squared) * squared, process_variance / variance
        process_variance = process.updated(process_variance, surprise, weight * of_process)
        spread = dispersion.updated(spread, surprise, weight * (1 - of_process))

    squared_errors = np.full(change.shape, np.nan)
    squared_errors[known] = (followed - rows @ coefficients) ** 2 / (process_variance + spread * noise)
    by_name = dict(zip(terms, coefficients.tolist(), strict=True))
    return Regression(by_name, design @ coefficients, process_variance, spread, squared_errors)


def volatility(squared_errors: Floats, weight: Floats) -> float:
    """The factor on the first series' variance: from its last errors, shrunk toward those of all the series.

    `weight` is by period, and is 1 for a week that counts in full.
    """
    weight = np.isfinite(squared_errors) * weight
    # Capped at three SDs, over the mean that a Student-t then has.
    size = weight * np.minimum(np.nan_to_num(squared_errors), 9) / 1.35
    pooled = (size.mean(axis=0).sum() + 4) / (weight.mean(axis=0).sum() + 4)
    return float(np.sqrt((size[0].sum() + 6 * pooled) / (weight[0].sum() + 6)))


def log_likelihood(error: Floats, variance: Floats | float) -> Floats:
    """The log density of a Student-t error, up to a constant."""
    return -((FREEDOM + 1) * np.log1p(error**2 / variance / FREEDOM) + np.log(variance)) / 2


def earlier(values: Floats, periods: int) -> Floats:
    """Each series as it stood so many periods before, and at its first value before that."""
    return values[..., np.maximum(np.arange(values.shape[-1]) - periods, 0)]


def trailing_mean(values: Floats, periods: int) -> Floats:
    """The mean of each period and those before it."""
    return uniform_filter1d(values, periods, mode="nearest", origin=(periods - 1) // 2)


def filled(levels: Floats) -> Floats:
    """A series with its unknown periods on the line between their neighbours, and level at its ends."""
    known = np.flatnonzero(np.isfinite(levels))
    return np.interp(np.arange(len(levels)), known, levels[known]) if known.size else np.zeros(len(levels))


def _student_weight(squared: Floats) -> Floats:
    return (FREEDOM + 1) / (FREEDOM + squared)
