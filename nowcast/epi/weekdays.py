"""Weekly patterns. A weekday here is a day's position modulo 7."""

import calendar
from datetime import date

import numpy as np

from nowcast.epi.arrays import Flags, Floats

_CLOSED_ABOVE_DAILY_REPORTS = 8
_MEMORY_DAYS = 42
# A pattern must stand well above the noise, or one burst would become next week's peak.
_NOISE_MARGIN = 3.0


def working_weekdays(holidays: Flags, first_day: date) -> np.ndarray:
    """Each day's weekday. A public holiday counts as a Sunday."""
    return np.where(holidays, calendar.SUNDAY - first_day.weekday(), np.arange(len(holidays)) % 7)


def weekday_factors(counts: Floats, exposure: Floats) -> Floats:
    """Seven factors with mean 1, shrunk toward 1 as far as noise could explain them."""
    days = np.arange(len(counts))
    factors: Floats = np.ones(7)
    if len(counts) < 14:
        return factors
    for _ in range(3):
        level = _weekly_sum(counts) / np.maximum(_weekly_sum(exposure * factors[days % 7]), 1e-9)
        expected = np.where((days >= 3) & (days < len(days) - 3), level * exposure, 0)
        # Beyond some tens of cases a day, a week tells no more than any other.
        weight = np.exp((days - days[-1]) / _MEMORY_DAYS) / (1 + expected / 100) * (expected > 0)
        seen, due = (np.bincount(days % 7, weight * each, 7) for each in (counts, expected))
        if due.min() < 1:
            return np.ones(7)
        ratio = seen / due
        misfit = weight * (counts - expected * ratio[days % 7])
        # Counts are never steadier than Poisson's, however steady these few weeks were.
        noise = max(np.sum(misfit**2), np.sum(weight**2 * expected)) / np.sum(due**2)
        trust = max(0.0, 1 - _NOISE_MARGIN * noise / max(ratio.var(), 1e-9))
        factors = np.maximum(1 + trust * (ratio / ratio.mean() - 1), 0.02)
    return factors / factors.mean()


def _weekly_sum(values: Floats) -> Floats:
    return np.convolve(values, np.ones(7), mode="same")


def closed_days(reports: Floats, observed: Flags, days_ahead: int, *, weekly_releases: bool = False) -> Flags:
    """Days with no reports where chance cannot explain it, and the unseen days that repeat them.

    A silence that outlasts a long weekend is not a closure: the cases have stopped.
    """
    closed = np.zeros(len(reports) + days_ahead, dtype=bool)
    silent = observed & (reports == 0)
    for day in np.flatnonzero(silent).tolist():
        before = reports[max(0, day - 7) : day]
        busy = before.size and before.mean() >= _CLOSED_ABOVE_DAILY_REPORTS
        closed[day] = busy or (day > 0 and closed[day - 1])
    first = 0
    for day in range(len(reports)):
        first = first if closed[day] else day + 1
        if day - first >= 6:
            closed[first:] &= np.logical_or.accumulate(np.append(reports[first:], [0] * days_ahead) > 0)
    if weekly_releases and reports.any():
        # However late a release comes, the days before it are closed. The next is due a week after the last.
        releases = np.flatnonzero(reports)
        closed[releases[0] : releases[-1]] = silent[releases[0] : releases[-1]]
        closed[releases[-1] :] = np.arange(len(closed) - releases[-1]) % 7 > 0
        return closed
    for day in range(14, len(closed)):
        if day >= len(reports) or not observed[day]:
            closed[day] = closed[day - 7] and closed[day - 14]
    return closed
