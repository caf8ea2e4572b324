"""Carries each posterior draw on through the forecast, under the account of growth in models/growth."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from nowcast.epi.arrays import Floats
from nowcast.inference.sampling import Posterior
from nowcast.models.growth.daily import Course, outlook
from nowcast.models.growth.terms import Mobility
from nowcast.models.mobility_sir.prepare import Prepared
from nowcast.models.mobility_sir.residual import daily_noise_variance
from nowcast.models.protocol import FORECAST_DAYS


@dataclass(frozen=True)
class Projection:
    """From the model's first day to the end of the forecast."""

    rt: Floats  # [draw, day]
    infections: Floats  # [draw, day, age]: those that will become cases
    rests_on: Floats  # [Basis]: what each adds to today's log R_t


def project(
    prepared: Prepared, posterior: Posterior, rng: np.random.Generator, mobility_change: Floats | float = 1.0
) -> Projection:
    """Carries each draw through the forecast.

    `mobility_change` is a ratio for each age, which holds from tomorrow in every proxy.
    """
    same_luck = deepcopy(rng)
    course, infections = _carried_on(prepared, posterior, rng, 1.0)
    ahead = outlook(prepared.data, course, rng, *_mobility(prepared, posterior))
    if np.any(mobility_change != 1):
        course, infections = _carried_on(prepared, posterior, same_luck, mobility_change)
    infections = infections * course.infections_under(ahead.rt_factor)[..., None]

    # Nobody is infected twice, however R_t was moved.
    moved = -prepared.unseen_days - FORECAST_DAYS
    room = np.maximum(prepared.population - infections[:, :moved].sum(axis=(1, 2)), 1)
    infections[:, moved:] *= np.minimum(1, room / infections[:, moved:].sum(axis=(1, 2)))[:, None, None]
    return Projection(course.rt * ahead.rt_factor, infections, ahead.rests_on)


def _mobility(prepared: Prepared, posterior: Posterior) -> tuple[Mobility, float]:
    """The mobility series, and what its unseen change adds to the model's own log R_t today."""
    generation_time = prepared.data.settings.disease.generation_time.mean
    elasticity = posterior["elasticity"].sum(axis=1).mean() * 7 / generation_time
    then, now = (posterior["contact"][:, [-1 - prepared.unseen_days, -1]] ** 2 @ prepared.population_share).T
    return Mobility(prepared.proxies.history, elasticity), float(np.median(np.log(now / then)))


def _carried_on(
    prepared: Prepared, posterior: Posterior, rng: np.random.Generator, mobility_change: Floats | float
) -> tuple[Course, Floats]:
    """The model's own course, a day at a time, and its infections by age."""
    days, ahead = prepared.days, ((0, 0), (0, FORECAST_DAYS), (0, 0))
    contact = np.pad(posterior["contact"], ahead, mode="edge")
    contact[:, days:] *= mobility_change ** (posterior["elasticity"].sum(axis=1) / 2)[:, None, None]
    susceptible = np.pad(
        np.broadcast_to(prepared.susceptible, posterior["contact"].shape), ahead, mode="edge"
    )
    transmissibility = _transmissibility(prepared, posterior, rng)
    exposure = prepared.susceptible * posterior["contact"]
    infections = (
        exposure / exposure.sum(axis=2, keepdims=True) * np.exp(posterior["log_infections"])[..., None]
    )
    infections = np.pad(infections, ahead)
    outside = prepared.local_pressure + np.outer(
        posterior["import_infectiousness"], prepared.imported_pressure
    )
    findable = prepared.population * prepared.ascertainment

    for day in range(days, days + FORECAST_DAYS):
        susceptible[:, day] = np.maximum(susceptible[:, day - 1] - infections[:, day - 1] / findable, 1e-12)
        pressure = prepared.generation[day] @ infections + np.outer(
            outside[:, day], prepared.population_share
        )
        variance = daily_noise_variance(pressure.sum(axis=1))
        daily_noise = rng.lognormal(-variance / 2, np.sqrt(variance))
        force = transmissibility[:, day] * daily_noise * (contact[:, day] * pressure).sum(axis=1)
        infections[:, day] = susceptible[:, day] * np.minimum(contact[:, day] * force[:, None], findable)
    course = Course(
        rt=transmissibility * (susceptible * contact**2).sum(axis=2),
        infections=infections.sum(axis=2),
        outside=outside,
        generation=prepared.generation,
        incubation=prepared.incubation,
        reporting_delay=prepared.observations.mean_delay,
        unseen_days=prepared.unseen_days,
    )
    return course, infections


def _transmissibility(prepared: Prepared, posterior: Posterior, rng: np.random.Generator) -> Floats:
    log_value = prepared.regional.residual_mean + prepared.residual.without_noise(
        posterior["rotated_residual"], posterior["trend_sd"], rng
    )
    # Today's R_t is not the model's own, so its drift past today is left out, and only the doubt is kept.
    today = prepared.days - 1
    log_value[:, today:] -= (log_value[:, today:] - log_value[:, [today]]).mean(axis=0)
    # Mobility is held at its last value, from which the real one wanders off.
    spread = np.sqrt(posterior["elasticity"] ** 2 @ prepared.proxies.added_variance.T)
    return np.exp(log_value + np.cumsum(spread * rng.standard_normal(spread.shape), axis=1))
