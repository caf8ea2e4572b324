"""How the growth of weekly counts goes on: a regression for each week ahead, on the terms of terms.py.

One regression serves all the pooled series. It is fitted to their own past, and with little of that it keeps
the terms' priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nowcast.epi.arrays import Flags, Floats
from nowcast.models.growth.regression import (
    FREEDOM,
    OFFSET,
    Belief,
    Regression,
    Term,
    filled,
    log_likelihood,
    regress,
    volatility,
)
from nowcast.models.protocol import WeeklyInput
from nowcast.models.weekly.revisions import Nowcast
from nowcast.models.weekly.terms import terms

# The prior scale of the process error a week ahead, and how its variance grows with the weeks.
PROCESS_SD = 0.14
PROCESS_POWER = 1.6
# In weeks of one series: what the priors of the two variances weigh.
PROCESS_PRIOR_WEEKS = 10.0
DISPERSION_PRIOR_WEEKS = 2.0
# A past week counts half as much after this many.
HALF_LIFE_WEEKS = 200
# The size of the last weeks' errors sets that of the next ones, in part.
VOLATILITY_HALF_LIFE_WEEKS = 6
# The correlation of two errors is the ratio of their weeks ahead, to this power.
DECORRELATION = 0.3
# The log of a week that is unknown, around the line between its neighbours.
UNKNOWN_WEEK_SD = 0.3

_LEAD_IN_WEEKS = 3
_LARGEST_ERROR = 6
_LARGEST_COUNT = 1e12


@dataclass(frozen=True)
class Forecast:
    """Joint draws, by draw and week."""

    past: Floats  # the published weeks, as finally reported; NaN where a week is unknown
    expected: Floats  # the weeks ahead, before the chance in their counts
    counts: Floats
    growth_parts: Floats  # [week ahead, Basis]: what each adds to the growth into that week


def forecast_weeks(
    weekly: WeeklyInput, nowcast: Nowcast, weeks: int, rng: np.random.Generator, most: float = _LARGEST_COUNT
) -> Forecast:
    """Draws the region's next weeks, each from one draw of the nowcast, and none expected above `most`."""
    is_known = np.isfinite(nowcast.expected)
    levels = np.array([filled(each) for each in np.log(nowcast.expected + OFFSET)])
    fits, parts = [], []
    for ahead in range(1, weeks + 1):
        named = terms(levels, levels[weekly.parent], is_known[weekly.parent], ahead, alone=weekly.parent == 0)
        fits.append(_regress(levels, is_known, named, ahead))
        parts.append(fits[-1].parts(named))
    unrest = volatility(fits[0].squared_errors, _recency(levels, VOLATILITY_HALF_LIFE_WEEKS))

    past = _plausible(nowcast.draws, levels[0], fits[0], rng)
    # A week that turns out higher than its mean also makes the last growth higher.
    revised = np.log(past[:, -2:] + OFFSET) - levels[0, -2:]
    revised = np.where(np.isnan(revised), UNKNOWN_WEEK_SD * rng.standard_normal(revised.shape), revised)
    growths = ["own growth", *(["parent's growth"] if weekly.parent == 0 else [])]
    carried = [sum(fit.coefficients[name] for name in growths) for fit in fits]
    centre = levels[0, -1] + revised[:, -1:] + [fit.change[0, -1] for fit in fits]
    centre += np.outer(revised[:, -1] - revised[:, 0], carried)

    dispersion = unrest * np.array([fit.dispersion for fit in fits])
    variance = unrest * np.array([fit.process_variance for fit in fits])
    variance += dispersion * _start_noise(levels[0, -1])
    level = centre + np.sqrt(variance) * _errors(len(centre), weeks, rng)
    expected = np.clip(np.exp(level) - OFFSET, 0.1, min(most, _LARGEST_COUNT))
    shape = expected / np.maximum(dispersion - 1, 1e-3)
    counts = rng.poisson(rng.gamma(shape, expected / shape)).astype(float)
    return Forecast(past, expected, counts, np.diff(parts, axis=0, prepend=0))


def _regress(levels: Floats, is_known: Flags, named: Mapping[str, Term], ahead: int) -> Regression:
    """Fits the change over that many weeks."""
    weeks = np.arange(_LEAD_IN_WEEKS, levels.shape[1] - ahead)
    is_usable = is_known[:, weeks - 1] & is_known[:, weeks] & is_known[:, weeks + ahead]
    change = np.full(levels.shape, np.nan)
    change[:, weeks] = np.where(is_usable, levels[:, weeks + ahead] - levels[:, weeks], np.nan)
    return regress(
        named,
        change,
        # The changes of neighbouring weeks overlap, the more so the further ahead.
        _recency(levels, HALF_LIFE_WEEKS) / np.sqrt(ahead),
        lambda predicted: np.exp(-levels - predicted) + _start_noise(levels),
        Belief(PROCESS_SD**2 * ahead**PROCESS_POWER, PROCESS_PRIOR_WEEKS / ahead),
        Belief(1.0, DISPERSION_PRIOR_WEEKS),
    )


def _recency(levels: Floats, half_life_weeks: float) -> Floats:
    return 0.5 ** (np.arange(levels.shape[1])[::-1] / half_life_weeks)


def _plausible(draws: Floats, levels: Floats, fit: Regression, rng: np.random.Generator) -> Floats:
    """Resamples the nowcast by how well its newest week follows the weeks before.

    Where revisions are large, a low first count is more often a late report than a fall.
    """
    if draws.shape[1] <= _LEAD_IN_WEEKS or np.isnan(draws[:, -2:]).any():
        return draws
    before, newest = np.log(draws[:, -2:] + OFFSET).T
    variance = fit.process_variance + fit.dispersion * (np.exp(-levels[-2]) + _start_noise(levels[-2]))
    chance = np.exp(log_likelihood(newest - before - fit.change[0, -2], variance))
    return draws[rng.choice(len(draws), len(draws), p=chance / chance.sum())]


def _start_noise(level: Floats) -> Floats:
    """The chance in the week that a forecast starts from. The regression takes about half of it out."""
    return 0.5 * np.exp(-level)


def _errors(draws: int, weeks: int, rng: np.random.Generator) -> Floats:
    """Joint Student-t errors, cut off far out so that the counts have a mean."""
    ahead = np.arange(1, weeks + 1)
    correlation = (np.minimum.outer(ahead, ahead) / np.maximum.outer(ahead, ahead)) ** DECORRELATION
    normal = rng.standard_normal((draws, weeks)) @ np.linalg.cholesky(correlation).T
    errors = normal * np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (draws, 1)))
    return np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR)
