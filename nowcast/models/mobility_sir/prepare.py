"""The arrays that the equations read."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nowcast.epi.arrays import Floats
from nowcast.epi.distributions import daily_probabilities, delay_matrix
from nowcast.epi.smoothing import leading_basis, moved, smooth_covariance, smooth_rate
from nowcast.inference.gaussian_process import NoisyCurve
from nowcast.models.mobility_sir import priors
from nowcast.models.mobility_sir.parent import RegionalPriors, regional_priors
from nowcast.models.mobility_sir.proxies import Proxies, choose_proxies
from nowcast.models.mobility_sir.residual import residual_process, sampler_arrays
from nowcast.models.observation.prepare import Observations, observe
from nowcast.models.protocol import FORECAST_DAYS, CaseCounts, ModelInput

WINDOW_DAYS = 70
_HIGHEST_ATTACK_RATE = 0.7


class Known(NamedTuple):
    """The terms of the equations that are not fitted: arrays here, and tensors within the model."""

    generation: Any  # w: [day, day]
    incubation: Any  # f: [day, day]
    susceptible: Any  # S_a / N: [day, age]
    population_share: Any
    imported_pressure: Any
    local_pressure: Any
    log_mobility: Any  # [day and age, proxy]
    age_counts: Any  # [day, age], tempered on days with many cases
    age_level: Any  # log gamma_a is this, plus `age_basis` times standard normals
    age_basis: Any
    # Priors that depend on the region.
    log_trend_sd: Any
    elasticity_mean: Any
    elasticity_sd: Any
    import_logit_mean: Any


@dataclass(frozen=True)
class Prepared:
    """The model's days are a lead-in and the window. "Ahead" arrays run on through the forecast."""

    data: ModelInput
    observations: Observations
    proxies: Proxies
    regional: RegionalPriors
    residual: NoisyCurve
    generation: Floats  # [day ahead, day ahead]
    incubation: Floats  # [day ahead, day ahead]
    imported_pressure: Floats  # ahead
    local_pressure: Floats  # ahead: from cases that the model does not follow itself
    imports_traced: bool
    population_share: Floats  # [age]
    susceptible: Floats  # [day, age], as a share of the whole population
    population: float  # infinite when it is not known
    ascertainment: float
    rough_infections: Floats
    age_counts: Floats  # [day, age]
    unseen_days: int  # how far back the infections go that cases cannot yet show

    @property
    def days(self) -> int:
        return len(self.rough_infections)

    def arrays(self) -> dict[str, Floats]:
        """All the data that `equations.build` reads."""
        days, ages = self.susceptible.shape
        covariance = smooth_covariance(np.arange(days, dtype=float), priors.AGE_DRIFT_DAYS)
        drift = priors.AGE_DRIFT_SD * leading_basis(covariance, 4 if ages > 1 else 0)
        known = Known(
            generation=self.generation[:days, :days],
            incubation=self.incubation[:days, :days],
            susceptible=self.susceptible,
            population_share=self.population_share,
            imported_pressure=self.imported_pressure[:days],
            local_pressure=self.local_pressure[:days],
            log_mobility=self.proxies.log_mobility.reshape(days * ages, -1),
            age_counts=self.age_counts / (1 + self.age_counts.sum(axis=1)[:, None] / priors.AGE_MIX_CASES),
            age_level=np.log(_shares(self.age_counts) / self.population_share),
            age_basis=np.column_stack([np.full(days, priors.AGE_LEVEL_SD), drift]),
            log_trend_sd=np.log(self.regional.trend_sd),
            elasticity_mean=self.regional.elasticity_mean,
            elasticity_sd=self.regional.elasticity_sd,
            import_logit_mean=np.array(
                priors.TRACED_IMPORT_LOGIT_MEAN if self.imports_traced else priors.IMPORT_LOGIT_MEAN
            ),
        )
        sampler = sampler_arrays(self.residual, self.regional.residual_mean[:days], self.rough_infections)
        return known._asdict() | sampler | self.observations.arrays("local")


def prepare(data: ModelInput) -> Prepared:
    """Works out all that the equations need from the model's input."""
    disease = data.settings.disease
    lead_in = int(
        np.ceil(max(disease.incubation.mean + 3 * disease.incubation.sd, disease.generation_time.mean))
    )
    observations = observe(data.local, data, window=WINDOW_DAYS, lead_in=lead_in)
    days = lead_in + observations.days
    generation, incubation = (
        _held_before_start(daily_probabilities(duration, same_day=same_day), days + FORECAST_DAYS)
        for duration, same_day in ((disease.generation_time, False), (disease.incubation, True))
    )
    rough = moved(observations.rough_cases, -disease.incubation.mean)
    age_counts = _age_counts(data, observations)
    sizes = np.array([data.settings.population.get(age, np.nan) for age in data.age_groups or ("all",)])
    share = _shares(age_counts) if np.isnan(sizes).any() else sizes / sizes.sum()
    population = float(sum(data.settings.population.values()) or np.inf)

    before = data.local.reports[: -observations.days].sum()
    by_age = np.outer(before + np.cumsum(rough) - rough, _shares(age_counts))
    # More cases than the assumed ascertainment leaves room for prove that it is higher.
    needed = float((by_age[-1] / (population * share)).max() / _HIGHEST_ATTACK_RATE)
    ascertainment = min(1.0, max(disease.ascertainment, needed))

    def pressure_from(counts: CaseCounts) -> Floats:
        to_report = disease.incubation.mean + observations.mean_delay
        reports = smooth_rate(counts.reports.sum(axis=1), data.reports_observed.astype(float), 4)
        infections = moved(np.pad(reports, (days, FORECAST_DAYS), mode="edge"), -to_report)
        return generation @ infections[-days - FORECAST_DAYS :] * counts.reports.any()

    proxies = choose_proxies(data, days, len(share))
    regional = regional_priors(data.settings.borrowed, data.as_of, proxies, share)
    return Prepared(
        data=data,
        observations=observations,
        proxies=proxies,
        regional=regional,
        residual=residual_process(regional.residual_error, generation[:days, :days] @ rough),
        generation=generation,
        incubation=incubation,
        imported_pressure=pressure_from(data.imported),
        local_pressure=pressure_from(data.import_linked) + priors.UNSEEN_INTRODUCTIONS,
        imports_traced=bool(data.import_linked.reports.any()),
        population_share=share,
        susceptible=np.maximum(share - by_age / (ascertainment * population), 0.01 * share),
        population=population,
        ascertainment=ascertainment,
        rough_infections=rough,
        age_counts=age_counts,
        unseen_days=min(
            days - 2, round(disease.incubation.mean + observations.mean_delay / 2) + data.unpublished_days
        ),
    )


def _held_before_start(probabilities: Floats, days: int) -> Floats:
    """A delay matrix for a curve that stood at its first value before its first day."""
    matrix = delay_matrix(probabilities, days)
    matrix[:, 0] += np.maximum(1 - matrix.sum(axis=1), 0)
    return matrix


def _age_counts(data: ModelInput, observations: Observations) -> Floats:
    """Cases of known age by the model's days; those with no onset date move back by the mean delay."""
    window, lead_in = observations.days, observations.lead_in
    counts = np.zeros((lead_in + window, max(1, len(data.age_groups))))
    if data.age_groups:
        start = max(0, lead_in - round(observations.mean_delay))
        counts[lead_in:] += data.local.onsets[-window:, :-1]
        counts[start : start + window] += data.local.reports_without_onset[-window:, :-1]
    return counts


def _shares(counts: Floats) -> Floats:
    totals = counts.sum(axis=0) + 1
    return totals / totals.sum()
