"""The delay from onset to report, and so how complete each recent day is.

The chance that a case is reported d days after its onset, on day r, is proportional to the exponential of

    prior(d) + shape(d) + weekday(r) + weekday(r, d) + drift(r) + drift(r, d)
    + stretch(r - d, d) + stretch(r, d) + day(r)

The likelihood of the reporting triangle splits into each onset day's total and its spread over delays.
This fits the second part. Its posterior, taken as normal, is the prior on completeness in the model that
fits the first, so the delay's uncertainty reaches R_t and the totals can still correct the delay.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from nowcast.epi.arrays import Flags, Floats
from nowcast.epi.smoothing import leading_basis, persistent_covariance, smooth_covariance
from nowcast.models.observation import priors

_ROUNDS = 10
_TINY = 1e-12


@dataclass(frozen=True)
class ReportingDelay:
    probabilities: Floats  # [onset day, delay], for the days ahead too
    completeness: Floats  # [onset day]: the share that was due by the as-of day
    logit_covariance: Floats  # [onset day, onset day]: of the logit of completeness
    day_noise: float  # SD of the log of one day's reporting


@dataclass(frozen=True)
class _Effect:
    """Adds `by_delay[d] * by_day[day]` for each column, times a normal coefficient."""

    by_day: Floats
    by_delay: Floats
    size: float  # the prior guess at the coefficients' SD, which is then fitted
    follows_onset: bool  # or else the day of the report

    def columns(self, report_day: np.ndarray) -> Floats:
        return self.by_day[report_day[:, :1] if self.follows_onset else report_day] * self.by_delay


def fit_reporting_delay(
    triangle: Floats,
    observed: Flags,
    closed: Flags,
    prior: Floats,
    days_ahead: int,
    weekdays: np.ndarray | None = None,
) -> ReportingDelay:
    """Fits the delay to a reporting triangle.

    `prior` is by delay. The others are by report day; `closed` and `weekdays` run on through the last.
    """
    days, delays = triangle.shape
    report_day = np.add.outer(np.arange(days + days_ahead), np.arange(delays))
    past = report_day[:days] < days
    seen = past & observed[np.minimum(report_day[:days], days - 1)]
    usual = _prior_probabilities(prior, delays)
    rough = _rough_probabilities(triangle * seen, seen, usual)
    # The smooth shape cannot follow a source that stops reporting at some delay.
    usual = np.where(np.cumsum(triangle.sum(axis=0)[::-1])[::-1] > 0, usual, rough)
    weekdays = np.arange(len(closed)) % 7 if weekdays is None else weekdays
    effects = _effects(days, weekdays[: report_day.max() + 1], _stretch(rough))
    design = np.concatenate([effect.columns(report_day) for effect in effects], axis=2)
    owner = np.repeat(np.arange(len(effects)), [effect.by_delay.shape[1] for effect in effects])
    seen &= ~closed[report_day[:days]]

    def weights(coefficients: Floats, rows: np.ndarray) -> Floats:
        shape = usual * np.exp(effects[0].by_delay @ coefficients[owner == 0])
        moved = _carried_over(shape, closed[report_day[rows]])
        return usual * moved / shape * np.exp(design[rows] @ coefficients)

    fit = _fit(triangle * seen, seen, weights, design[:days], owner, [effect.size for effect in effects])
    coefficients, covariance, sizes, cell_noise = fit
    probabilities = _normalised(weights(coefficients, np.arange(len(report_day))))
    completeness = np.clip((probabilities[:days] * past).sum(axis=1), 1e-6, 1 - 1e-6)
    leverage = probabilities[:days] * np.where(
        past, 1 / completeness[:, None], -1 / (1 - completeness[:, None])
    )
    leverage[past[:, -1]] = 0
    slope = np.einsum("td,tdp->tp", leverage, design[:days])
    logit_covariance = slope @ covariance @ slope.T + np.diag(cell_noise * (leverage**2).sum(axis=1))
    return ReportingDelay(probabilities, completeness, logit_covariance, float(sizes[-1]))


def _prior_probabilities(prior: Floats, delays: int) -> Floats:
    """Real delays have a heavier tail than a gamma's."""
    return np.pad(prior, (0, delays))[:delays] + priors.HEAVY_TAIL / (3 + np.arange(delays))


def _carried_over(by_delay: Floats, closed: Flags) -> Floats:
    """[onset day, delay]: what a closed day leaves undone falls to the next open one."""
    result, waiting = np.empty(closed.shape), np.zeros(len(closed))
    for delay, shut in enumerate(closed.T):
        waiting = waiting + by_delay[delay]
        result[:, delay] = np.where(shut, _TINY, waiting)
        waiting = waiting * shut
    return result


def _rough_probabilities(counts: Floats, seen: Flags, usual: Floats) -> Floats:
    return (counts.sum(axis=0) + priors.DELAY_PRIOR_CASES * usual) / (
        counts.sum(axis=1) @ seen + priors.DELAY_PRIOR_CASES
    )


def _stretch(rough: Floats) -> Floats:
    """How each delay's log probability moves with the log of a factor on all delays."""
    log_delay = np.log(np.arange(len(rough)) + 1)
    curve = np.polynomial.Polynomial.fit(log_delay, np.log(rough), min(3, len(rough) - 1), w=rough**0.25)
    return np.clip(-curve.deriv()(log_delay), -4, 10)


def _effects(days: int, weekdays: np.ndarray, stretch: Floats) -> list[_Effect]:
    report_days, delays = len(weekdays), len(stretch)
    report_day, delay = np.arange(report_days), np.arange(delays)
    weekday = np.eye(7)[weekdays]
    # So few reports come from further ahead that their drift is not worth a dimension.
    latest = np.minimum(report_day, days + 20).astype(float)
    drift = leading_basis(persistent_covariance(latest, priors.DRIFT_DAYS), max(2, days // 3))
    single_day = np.eye(report_days)[:, :days]
    shape = leading_basis(persistent_covariance(np.log(delay + 0.5), 2.0), delays)
    bands = leading_basis(persistent_covariance(np.log(delay + 0.5), 1.0), 4)
    shortest = np.eye(delays)[:, :4]

    stretching = leading_basis(smooth_covariance(latest, priors.STRETCH_DAYS), max(1, days // 7))

    def effect(by_day: Floats, by_delay: Floats, size: float, *, onset: bool = False) -> _Effect:
        columns, bands = by_day.shape[1], by_delay.shape[1]
        return _Effect(np.repeat(by_day, bands, axis=1), np.tile(by_delay, columns), size, onset)

    always, any_delay = np.ones((report_days, 1)), np.ones((delays, 1))
    return [
        effect(always, shape, priors.SHAPE_SD),
        effect(weekday, any_delay, priors.WEEKDAY_SD),
        effect(weekday, shortest, priors.WEEKDAY_OF_SHORT_DELAYS_SD),
        effect(drift, any_delay, priors.DRIFT_SD),
        effect(drift[:, : max(1, days // 5)], bands, priors.DRIFT_OF_SHAPE_SD),
        effect(stretching, stretch[:, None], priors.STRETCH_BY_ONSET_SD, onset=True),
        effect(drift, stretch[:, None], priors.STRETCH_BY_REPORT_SD),
        effect(single_day, any_delay, priors.SINGLE_DAY_SD),
    ]


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=1, keepdims=True)


def _fit(
    counts: Floats,
    seen: Flags,
    weights: Callable[[Floats, np.ndarray], Floats],
    design: Floats,
    owner: np.ndarray,
    guesses: list[float],
) -> tuple[Floats, Floats, Floats, float]:
    """Fisher scoring. The effects' sizes (MacKay's update) and the cells' overdispersion are fitted along."""
    rows = np.flatnonzero(counts.any(axis=1))
    counts, seen, design = counts[rows], seen[rows], design[rows]
    coefficients, sizes, cell_noise = np.zeros(len(owner)), np.array(guesses), 0.05
    for round_ in range(_ROUNDS):
        expected = _normalised(weights(coefficients, rows) * seen) * counts.sum(axis=1)[:, None]
        weight = expected / (1 + cell_noise * expected)
        # Each onset day's total is given, so only differences within its row inform.
        slope = design - _normalised(weight)[:, None] @ design
        scaled = (slope[seen] * np.sqrt(weight[seen])[:, None]).astype(np.float32)
        residual = ((counts - expected) / np.sqrt(expected * (1 + cell_noise * expected) + _TINY))[seen]
        prior_precision = sizes[owner] ** -2
        factor = cho_factor(scaled.T @ scaled + np.diag(prior_precision))
        covariance = cho_solve(factor, np.eye(len(owner)))
        step = covariance @ (residual @ scaled - prior_precision * coefficients)
        coefficients = coefficients + step / max(1.0, float(np.abs(design @ step).max(initial=0)) / 1.5)
        if 2 <= round_ < _ROUNDS - 2:
            learned = 1 - np.diag(covariance) * prior_precision
            squares = np.bincount(owner, coefficients**2) + priors.EFFECT_SD_WEIGHT * np.square(guesses)
            sizes = np.sqrt(squares / (np.bincount(owner, learned) + priors.EFFECT_SD_WEIGHT))
            cell_noise = _overdispersion(counts[seen], expected[seen], cell_noise, learned.sum() + len(rows))
    return coefficients, covariance, sizes, cell_noise


def _overdispersion(counts: Floats, expected: Floats, current: float, fitted: float) -> float:
    """The squared coefficient of variation beyond Poisson's, by moments, with a weak prior."""
    weight = (expected / (1 + current * expected)) ** 2
    freedom = max(0.5, 1 - fitted / max(int(np.count_nonzero(expected > 1)), 1))
    excess = ((counts - expected) ** 2 / freedom - expected) / np.maximum(expected, 0.5) ** 2
    return float(np.clip((weight @ np.minimum(excess, 20) + 200 * 0.03) / (weight.sum() + 200), 1e-3, 1))
