"""Draws of the counts as they will finally be reported, given those that are already in."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from nowcast.epi.arrays import Floats
from nowcast.inference.sampling import Posterior
from nowcast.models.observation import priors
from nowcast.models.observation.prepare import Observations
from nowcast.models.protocol import FORECAST_DAYS

_LARGEST_COUNT = 1e12


@dataclass(frozen=True)
class PredictedCounts:
    """[draw, day], from the window's first day to the end of the forecast."""

    onsets: Floats
    reports: Floats


def predict_counts(
    name: str, observations: Observations, posterior: Posterior, cases: Floats, rng: np.random.Generator
) -> PredictedCounts:
    """Draws the nowcast and the forecast.

    `cases` is [draw, day] over the lead-in, the window and the forecast.
    """
    ahead = ((0, 0), (0, FORECAST_DAYS))
    bases = observations.effect_bases
    standardised = np.split(posterior[f"{name}_effects"], np.cumsum([b.shape[1] for b in bases])[:-1], axis=1)
    uncertainty, drift, log_testing = (draws @ b.T for draws, b in zip(standardised, bases, strict=True))
    completeness = np.pad(expit(logit(observations.delay.completeness) + uncertainty), ahead)
    dated_share, testing = expit(observations.logit_dated_share + drift), np.exp(log_testing)
    onset_size, undated_size = (posterior[f"{name}_noise"] ** -2).T[:, :, None]

    expected = testing * dated_share * cases[:, observations.lead_in :] * observations.onset_weekday
    so_far, in_view = (np.pad(each, ahead[1]) for each in (observations.onsets, observations.onsets_seen))
    # A day's own excess, updated by its count so far: the gamma half of the negative binomial.
    excess = rng.gamma(
        onset_size + so_far * (in_view > 0), 1 / (onset_size + expected * completeness * in_view)
    )
    still_due = expected * excess * (1 - completeness)
    still_due *= rng.lognormal(-(priors.LATE_ERROR**2) / 2, priors.LATE_ERROR, (len(cases), 1))
    unseen = expected * excess * completeness * np.pad(observations.onsets_hidden, ahead[1])

    undated = (testing * (1 - dated_share) * (cases @ observations.reporting.T))[:, -FORECAST_DAYS:]
    undated *= rng.gamma(undated_size, 1 / undated_size, undated.shape)
    dated = still_due @ _report_days_ahead(observations)
    dated *= rng.lognormal(0, observations.delay.day_noise, dated.shape)
    reported = np.tile(observations.reports, (len(cases), 1))
    return PredictedCounts(
        onsets=so_far + _poisson(still_due + unseen, rng),
        reports=np.column_stack([reported, _poisson(dated + undated, rng)]),
    )


def _report_days_ahead(observations: Observations) -> Floats:
    """[onset day, day ahead]: when the cases that are still due will come in."""
    probabilities = observations.delay.probabilities
    days, delays = probabilities.shape
    by_report_day = np.zeros((days, days + delays))
    by_report_day[np.arange(days)[:, None], np.add.outer(np.arange(days), np.arange(delays))] = probabilities
    future = by_report_day[:, observations.days :]
    return future[:, :FORECAST_DAYS] / np.maximum(future.sum(axis=1, keepdims=True), 1e-12)


def _poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    return rng.poisson(np.minimum(mean, _LARGEST_COUNT)).astype(float)
