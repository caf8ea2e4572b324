"""The growth that today's infections are expected to show in the daily counts.

The regression learns from the reports as they came. It then starts from the cases that a model has fitted,
which allow for late reports and for changes in testing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from nowcast.data.periods import State
from nowcast.epi.arrays import Floats
from nowcast.models.growth import priors
from nowcast.models.growth.regression import (
    Belief,
    Regression,
    earlier,
    filled,
    log_likelihood,
    regress,
    volatility,
)
from nowcast.models.growth.terms import Mobility, at_most, growth, terms, weekly_levels
from nowcast.models.protocol import ModelInput

# Added to a week's count, so that a week with none has a finite variance.
_LEAST_CASES = 7


@dataclass(frozen=True)
class Expectation:
    parts: Floats  # [Basis]: their sum is the expected growth
    scale: float  # of its Student-t error
    halfway: float  # what is added to growth halfway from the last day that cases show to today
    calm: float  # the chance that growth simply goes on


def expected_growth(data: ModelInput, fitted_cases: Floats, delay: float, mobility: Mobility) -> Expectation:
    """`fitted_cases` is by onset day, up to the as-of day. `delay` is the mean from onset to report."""
    known, parent = _reported_levels(data, delay)
    levels, incubation = np.array([filled(each) for each in known]), data.settings.disease.incubation.mean
    lag = round(incubation + delay)
    fit = _learn(known, levels, parent, mobility, lag)

    # The model's last days rest on few reports or none, so they are passed over.
    skipped = min(round(delay / 2) + data.unpublished_days, len(fitted_cases) - 7)
    fitted = weekly_levels(fitted_cases[: len(fitted_cases) - skipped])[6:]
    own = np.append(levels[0, : -len(fitted)], fitted[-data.days :])
    variance = fit.process_variance + fit.dispersion * _chance(own)[-1]
    variance *= volatility(fit.squared_errors, _weights(data.days, priors.RECENT_HALF_LIFE_DAYS, lag + 7))
    return Expectation(
        parts=fit.parts(terms(own[None], parent, mobility, round(incubation + skipped))),
        scale=float(np.sqrt(variance)),
        halfway=_halfway(own, parent),
        calm=_chance_of_calm(known[0], mobility, lag),
    )


def _reported_levels(data: ModelInput, delay: float) -> tuple[Floats, Floats]:
    """Those of the region and the others, with NaN where they are unknown; and the parent's, with none."""
    # A case with only an onset date counts on the day on which it would have been reported.
    undated = np.maximum(data.local.onsets.sum(axis=1) - data.local.triangle.sum(axis=1), 0)
    reports = data.local.reports.sum(axis=1) + earlier(undated, round(delay))
    own = np.where(data.onsets_observed & (data.report_states == State.COUNTED), reports, np.nan)
    pool = data.pool
    parent = np.zeros(data.days) if pool is None or pool.parent is None else pool.parent
    counts = np.vstack([parent, own, *(pool.others if pool else ())])
    # Reports dip on a public holiday.
    levels = weekly_levels(np.where(data.holidays(), np.nan, counts))
    # The parent's latest week stands for today's, or days that are missing would pass for no growth.
    missing = int(np.isfinite(levels[0])[::-1].argmax())
    return levels[1:], earlier(filled(levels[0]), missing) if missing <= 7 else np.zeros(data.days)


def _learn(known: Floats, levels: Floats, parent: Floats, mobility: Mobility, lag_days: int) -> Regression:
    # A day's infections show in the growth of the week that begins `lag_days` later.
    followed = np.pad(growth(known), ((0, 0), (0, lag_days + 7)), constant_values=np.nan)[:, lag_days + 7 :]
    return regress(
        terms(levels, parent, mobility, lag_days),
        np.where(np.isfinite(growth(known)), followed, np.nan),
        _weights(levels.shape[1], priors.HALF_LIFE_DAYS),
        lambda _: _chance(levels),
        Belief(priors.PROCESS_SD**2, priors.PROCESS_WEIGHT),
        Belief(priors.DISPERSION, priors.DISPERSION_WEIGHT),
    )


def _halfway(own: Floats, parent: Floats) -> float:
    rise = np.maximum(growth(own)[-1], 0)
    shared = np.clip(growth(parent)[-1], 0, rise)
    as_cluster = priors.CLUSTER_CASES / (priors.CLUSTER_CASES + np.exp(own[-1]))
    kept = priors.SHARED_RISE_KEPT * at_most(shared, priors.MOST_SHARED_RISE)
    return float(
        kept - priors.LONE_RISE_LOST * as_cluster * at_most(rise - shared, priors.MOST_GROWTH_BEFORE)
    )


def _chance_of_calm(levels: Floats, mobility: Mobility, lag_days: int) -> float:
    """By Bayes' rule, from how much growth has changed from week to week, beyond what mobility explains."""
    explained = mobility.elasticity * earlier(uniform_filter1d(mobility.log_level, 14), lag_days + 7)
    change = growth(growth(levels) - explained)
    # Three weeks' counts go into a change, the middle one twice.
    chance = 6 * _chance(earlier(levels, 7))
    calm, usual = (
        log_likelihood(change, sd**2 + dispersion * chance)
        for sd, dispersion in (priors.CALM_CHANGE, priors.USUAL_CHANGE)
    )
    weights = _weights(len(levels), priors.HALF_LIFE_DAYS, priors.LATEST_DAYS)
    return float(expit(priors.CALM_LOG_ODDS + np.nansum(weights * (calm - usual))))


def _chance(levels: Floats) -> Floats:
    """The variance of the log of a Poisson count."""
    return 1 / (np.exp(levels) + _LEAST_CASES)


def _weights(days: int, half_life: float, skipped: int = 0) -> Floats:
    """What each day is worth, as a share of one independent error."""
    age = np.arange(days)[::-1] - skipped
    return (age >= 0) * 0.5 ** (age / half_life) / priors.DAYS_OF_AN_ERROR
