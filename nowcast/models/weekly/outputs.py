"""The weeks, the days and R_t, all from the same draws."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from nowcast.config.fitting import Duration
from nowcast.data.periods import State
from nowcast.epi.arrays import Floats
from nowcast.epi.weekdays import weekday_factors
from nowcast.models.growth.regression import filled
from nowcast.models.protocol import (
    FORECAST_DAYS,
    FORECAST_WEEKS,
    ModelInput,
    ModelOutput,
    Prediction,
    WeeklyInput,
)
from nowcast.models.weekly.growth import UNKNOWN_WEEK_SD, Forecast
from nowcast.models.weekly.revisions import Nowcast

_PAST_WEEKS = 10
# In the smoothing behind R_t: the SD of the change in weekly growth, and of a week's noise beyond Poisson's.
_BEND_SD = 0.15
_WEEK_NOISE_SD = 0.03
_RECENT_WEEKS_OF_AGES = 4
# A day's share of its week is gamma distributed with this shape.
_DAY_SHAPE = 100


def weeks_needed(data: ModelInput, weekly: WeeklyInput) -> int:
    """How far to forecast. The infections of the last forecast day are counted an incubation later."""
    days = (data.as_of - weekly.last_week).days + FORECAST_DAYS + data.settings.disease.incubation.mean
    return int(np.clip(np.ceil(days / 7 + 0.5), FORECAST_WEEKS, 3 * FORECAST_WEEKS))


def to_output(
    data: ModelInput, weekly: WeeklyInput, nowcast: Nowcast, forecast: Forecast, rng: np.random.Generator
) -> ModelOutput:
    """Turns draws of the weeks into every target."""
    past, newest = _past_weeks(nowcast.expected[0], forecast.past, rng), (weekly.last_week - data.as_of).days
    weeks = np.column_stack([past, forecast.counts])
    # A week's count stands for its middle day.
    middles = newest - 3 + 7 * (np.arange(weeks.shape[1]) + 1 - past.shape[1])
    curve = CubicSpline(middles, _smooth_levels(past, forecast.expected, rng), axis=1, bc_type="natural")
    first = int(middles[0]) - 3
    days = np.arange(first, middles[-1] + 4)
    daily = np.exp(curve(days))

    onsets = _split_weeks(weeks, daily, data, weekly, first, rng)
    # Data that is months old says nothing of today.
    onsets = np.pad(onsets, ((0, 0), (0, max(0, FORECAST_DAYS - days[-1]))), constant_values=np.nan)
    onsets = onsets[:, : FORECAST_DAYS + 1 - first]
    horizons, disease = np.arange(first, FORECAST_DAYS + 1), data.settings.disease
    counted_on = np.clip(horizons + disease.incubation.mean, middles[0], middles[-1])
    in_reach = np.where(horizons + disease.incubation.mean <= days[-1] + 7, 1, np.nan)
    predictions = [
        Prediction(
            "rt", first, _reproduction_number(curve(counted_on, 1), disease.generation_time) * in_reach
        ),
        Prediction("infections", first, np.exp(curve(counted_on)) / disease.ascertainment * in_reach),
        Prediction("onsets", first, onsets),
        Prediction("reports", 1 - data.days, _reports(data, weekly, forecast)),
    ]
    predictions += _by_age(predictions[1:], data)
    if data.periods.time_unit == "week":
        shown = weeks[:, : past.shape[1] + FORECAST_WEEKS]
        predictions.append(Prediction("weekly_counts", first + 6, shown, step=7))
    unseen = round(disease.incubation.mean - newest)
    # The growth into a week ahead is that at its first day.
    starts = newest + 0.5 + 7 * np.arange(len(forecast.growth_parts))
    parts = np.array([np.interp(disease.incubation.mean, starts, each) for each in forecast.growth_parts.T])
    details = {"unseen_days": np.array([unseen]), "rt_rests_on": parts * disease.generation_time.mean / 7}
    return ModelOutput(predictions, notes=tuple(_notes(data, weekly)), details=details)


def _notes(data: ModelInput, weekly: WeeklyInput) -> Iterator[str]:
    if data.mobility:
        yield "mobility is not used for counts that are published weekly"
    if not np.isfinite(weekly.before).any():
        yield "no earlier release shows how counts are revised, so the last weeks count as nearly final"
    for day in data.settings.breakpoints:
        if 0 <= (data.as_of - day).days < 7 * _PAST_WEEKS:
            yield f"the breakpoint of {day} is not fitted in weekly counts, so it may look like a trend"


def _past_weeks(expected: Floats, draws: Floats, rng: np.random.Generator) -> Floats:
    level = filled(np.log1p(expected))
    shown = min(_PAST_WEEKS, len(level) - int(np.isfinite(expected).argmax()))
    draws = draws[:, -shown:]
    guesses = np.expm1(level[-shown:] + UNKNOWN_WEEK_SD * rng.standard_normal(draws.shape))
    return np.where(np.isnan(draws), np.maximum(guesses, 0).round(), draws)


def _smooth_levels(past: Floats, ahead: Floats, rng: np.random.Generator) -> Floats:
    """Draws of each week's log daily rate. Published weeks are noisy; those ahead are expectations."""
    weeks = past.shape[1] + ahead.shape[1]
    variance = np.pad(
        _WEEK_NOISE_SD**2 + 1 / (past.mean(axis=0) + 1), (0, ahead.shape[1]), constant_values=1e-6
    )
    bend = np.diff(np.eye(weeks), 2, axis=0) / _BEND_SD
    covariance = np.linalg.inv(np.diag(1 / variance) + bend.T @ bend)
    levels = np.log((np.column_stack([past, ahead]) + 1) / 7)
    return (levels / variance) @ covariance + rng.standard_normal(levels.shape) @ np.linalg.cholesky(
        covariance
    ).T


def _reproduction_number(growth: Floats, generation_time: Duration) -> Floats:
    """From the daily growth rate, by the Euler-Lotka equation for a gamma generation time."""
    scale = generation_time.sd**2 / generation_time.mean
    return np.maximum(1 + growth * scale, 0.01) ** (generation_time.mean / scale)


def _split_weeks(
    weeks: Floats, daily: Floats, data: ModelInput, weekly: WeeklyInput, first: int, rng: np.random.Generator
) -> Floats:
    """Shares each week's count among its days, which therefore add up to it."""
    draws = len(weeks)
    known: Floats = np.zeros(daily.shape[1])
    if data.periods.time_unit == "day":
        reported = data.local.onsets.sum(axis=1) * data.onsets_published
        index = data.days - 1 + first + np.arange(len(known))
        known = np.where((index >= 0) & (index < data.days), reported[np.clip(index, 0, data.days - 1)], 0)
        settled = np.arange(data.days) < data.days - (data.as_of - weekly.last_week).days - 7
        daily = daily * weekday_factors(np.where(settled, reported, 0), settled.astype(float))[index % 7]
    daily, known = daily.reshape(draws, -1, 7), known.reshape(-1, 7)
    daily = daily * (weeks / daily.sum(axis=2))[..., None]
    # What is still to come goes mostly to the days that are furthest under their share.
    lacking = np.maximum(daily - known, 0) + 0.02 * daily + 1e-9
    lacking *= rng.gamma(_DAY_SHAPE, size=lacking.shape)
    to_come = np.maximum(weeks - known.sum(axis=1), 0).astype(np.int64)
    return (known + rng.multinomial(to_come, lacking / lacking.sum(axis=2, keepdims=True))).reshape(draws, -1)


def _reports(data: ModelInput, weekly: WeeklyInput, forecast: Forecast) -> Floats:
    """Each new week is reported whole, a week after the one before. Revisions are left out."""
    known = np.where(data.report_states == State.COUNTED, data.local.reports.sum(axis=1), 0)
    reports = np.tile(np.pad(known, (0, FORECAST_DAYS)), (len(forecast.counts), 1))
    last_release = data.days - 1 - (data.as_of - min(data.periods.data_through, data.as_of)).days
    for day, counts in zip(range(last_release + 7, reports.shape[1], 7), forecast.counts.T, strict=False):
        if day >= 0:
            reports[:, day] = counts
    return reports


def _by_age(totals: Sequence[Prediction], data: ModelInput) -> list[Prediction]:
    """Each group keeps the share that it had in the last weeks."""
    recent = data.local.onsets[data.onsets_published][-7 * _RECENT_WEEKS_OF_AGES :].sum(axis=0)
    shares = dict(zip(data.age_groups, recent / max(recent.sum(), 1), strict=False))
    return [
        replace(each, draws=each.draws * share, age_group=age)
        for each in totals
        for age, share in shares.items()
    ]
