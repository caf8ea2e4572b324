"""What a fit of `seiqr` publishes, in either form."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from nowcast.epi.arrays import Floats
from nowcast.inference.diagnostics import Diagnostics
from nowcast.models.protocol import FORECAST_DAYS, TODAY, ModelInput, ModelOutput, Prediction
from nowcast.models.seiqr.quarantine import (
    COURSE,
    detection_ratio,
    time_to_quarantine_for_one,
    transmission_left,
)

_AHEAD = (0, FORECAST_DAYS)
_WORLD_POPULATION = 1e10
_RECENT_DAYS = 14
_HIGHEST_CHANGE = 100.0


@dataclass(frozen=True)
class Epidemic:
    """Draws on axis 0. Days run from the first fitted one through the forecast; linked cases are local."""

    r_e: Floats
    infections: Floats
    counts: dict[str, Floats]  # by target
    courses: Floats
    susceptible: Floats | float  # S/N on the as-of day
    parameters: dict[str, Floats]  # those that only this form has
    diagnostics: Diagnostics
    notes: tuple[str, ...]
    rests_on: Floats | None = None  # what each basis adds to today's log R_e, in the production form


def to_output(data: ModelInput, epidemic: Epidemic, seed: int) -> ModelOutput:
    """Turns the fitted epidemic into R_t and predicted counts."""
    rng = np.random.default_rng([seed, 1])
    days = epidemic.r_e.shape[1] - FORECAST_DAYS
    local_share = _local_share(data, days, len(epidemic.r_e), rng)
    curves = {"rt": epidemic.r_e, "infections": epidemic.infections * local_share} | epidemic.counts
    for target in ("onsets", "reports"):
        local, linked = (
            np.pad(getattr(each, target).sum(axis=1)[-days:], _AHEAD)
            for each in (data.local, data.import_linked)
        )
        to_come = np.maximum(curves[target] - local - linked, 0).astype(np.int64)
        curves[target] = local + rng.binomial(to_come, local_share)

    r_e, (_, _, t_c, t_qr, q) = epidemic.r_e[:, TODAY], epidemic.courses.T
    parameters = {
        "r_e": r_e,
        "r_0": r_e / (transmission_left(t_c, t_qr, q) * epidemic.susceptible),
        "detection_ratio": detection_ratio(t_c, t_qr),
    }
    change = np.minimum(time_to_quarantine_for_one(r_e, t_c, t_qr, q) / t_qr, _HIGHEST_CHANGE)
    details = {"quarantine_change_for_one": np.quantile(change, [0.025, 0.5, 0.975]).round(3)}
    if epidemic.rests_on is not None:
        details["rt_rests_on"] = epidemic.rests_on
    return ModelOutput(
        predictions=[Prediction(target, 1 - days, draws) for target, draws in curves.items()],
        parameters=parameters | epidemic.parameters | dict(zip(COURSE, epidemic.courses.T, strict=True)),
        diagnostics=epidemic.diagnostics,
        notes=epidemic.notes,
        details=details,
    )


def checked_days(daily: Floats) -> Floats:
    """Picks from [draw, day] the as-of day, and every third week before it."""
    return daily[:, TODAY::-21]


def population_of(data: ModelInput) -> float:
    """Returns the size of the region's population."""
    return sum(data.settings.population.values()) or _WORLD_POPULATION


def within_population(daily: Floats, data: ModelInput) -> Floats:
    """The equations are linear, so nothing in them stops a forecast at the population."""
    population = population_of(data)
    daily = np.clip(daily, 0, population)
    return np.clip(population - (np.cumsum(daily, axis=1) - daily), 0, daily)


def _local_share(data: ModelInput, days: int, draws: int, rng: Generator) -> Floats:
    """[draw, day]: of the cases that the equations call local, the share that is not linked to an import."""
    local, linked = (
        (each.onsets + each.reports_without_onset).sum(axis=1)[-days:]
        for each in (data.local, data.import_linked)
    )
    if not linked.any():
        return np.ones((draws, days + FORECAST_DAYS))
    # The cases of the two weeks or so around each day, and one more shared out as in the whole window.
    overall = (local.sum() + 1) / (local.sum() + linked.sum() + 1)
    local, linked = (
        np.pad(_RECENT_DAYS / 2 * gaussian_filter1d(each, _RECENT_DAYS / 3), _AHEAD, mode="edge")
        for each in (local, linked)
    )
    return rng.beta(local + overall, linked + 1 - overall, (draws, len(local)))
