"""The production form: the arrays that its equations read, and the epidemic that their posterior implies."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from nowcast.epi.arrays import Floats
from nowcast.inference.gaussian_process import GaussianPrior, NoisyCurve
from nowcast.inference.sampling import Posterior, sample_posterior
from nowcast.models.growth.daily import Course, outlook
from nowcast.models.observation.predict import predict_counts
from nowcast.models.observation.prepare import Observations, observe
from nowcast.models.protocol import FORECAST_DAYS, TODAY, ModelInput
from nowcast.models.seiqr import equations, priors
from nowcast.models.seiqr.course import (
    course_beliefs,
    draw_courses,
    pressure_under,
    response_matrices,
    retimed,
)
from nowcast.models.seiqr.outputs import Epidemic, checked_days, population_of, within_population
from nowcast.models.seiqr.prepare import (
    WINDOW_DAYS,
    by_origin,
    lead_in_days,
    rough_infections,
    weekly_covariance,
    weekly_lines,
)
from nowcast.models.seiqr.quarantine import detection_ratio
from nowcast.models.seiqr.travel import infected_travel

_PAST = slice(-FORECAST_DAYS)
_LEAST_SUSCEPTIBLE = 0.05
# Keeps the fixed part of the weekly import rates' covariance invertible.
_LEAST_VARIANCE = 1e-3


@dataclass(frozen=True)
class _Setup:
    """Days run on through the forecast, which the sampler leaves out."""

    streams: dict[str, Observations]
    course: Floats
    generation: Floats
    incubation: Floats
    rough_infections: Floats
    rough_imports: Floats
    transmission: NoisyCurve
    import_basis: Floats  # [day, term]: the weeks, then log travel
    notes: tuple[str, ...]


def fit(data: ModelInput, seed: int, careful: bool) -> Epidemic:
    """Samples the production form."""
    setup = _set_up(data)
    posterior = sample_posterior(
        equations.production, _arrays(setup), scales=equations.PRODUCTION_SCALES, seed=seed, careful=careful
    )
    return _epidemic(data, setup, posterior, np.random.default_rng(seed))


def _set_up(data: ModelInput) -> _Setup:
    settings = data.settings.disease.seiqr
    lead_in = lead_in_days(settings)
    streams = {
        origin: observe(counts, data, window=WINDOW_DAYS, lead_in=lead_in)
        for origin, counts in by_origin(data).items()
    }
    window = streams["local"].days
    days = lead_in + window + FORECAST_DAYS
    infections, imports = (rough_infections(each.rough_cases, settings) for each in streams.values())
    lines = weekly_lines(days)
    daily_noise = _daily_noise_variance(infections)
    daily_noise[0] = priors.SEED_SD**2
    steps = weekly_covariance(lines.shape[1], priors.R_E_PERSISTENCE)
    travel = infected_travel(data, slice(-window, None), days)
    volume = np.ones(days) if travel.volume is None else travel.volume
    log_travel = np.log(volume / volume.mean() + priors.UNSEEN_TRAVEL)
    course = course_beliefs(settings)[0]
    generation, incubation = response_matrices(course, days)
    return _Setup(
        streams=streams,
        course=course,
        generation=generation,
        incubation=incubation,
        rough_infections=infections,
        rough_imports=imports,
        transmission=NoisyCurve(
            lines @ np.linalg.cholesky(steps), np.full((days, 1), priors.R_E_LEVEL_SD), daily_noise
        ),
        import_basis=np.column_stack([lines, log_travel - log_travel.mean()]),
        notes=travel.notes,
    )


def _daily_noise_variance(infections: Floats) -> Floats:
    return priors.DAILY_NOISE_SD**2 + np.log1p(priors.SUPERSPREADING / (infections + 2))


def _arrays(setup: _Setup) -> dict[str, Floats]:
    generation = setup.generation[_PAST, _PAST]
    earlier_generation = np.tril(generation, -1)
    unseen = np.full(len(generation), priors.UNSEEN_INFECTORS)
    # Nothing comes before the first day, so it is tied to its rough count instead.
    unseen[0] = setup.rough_infections[0]
    arrays = {
        "generation": generation,
        "earlier_generation": earlier_generation,
        "incubation": setup.incubation[_PAST, _PAST],
        "unseen": unseen,
        "log_infections_guess": np.log(setup.rough_infections),
        "import_logit_sd": np.array(priors.IMPORT_INFECTIOUSNESS_LOGIT_SD),
        "r_e_log_step_sd": np.array(np.log(priors.R_E_STEP_SD)),
        "imports_log_step_sd": np.array(np.log(priors.IMPORT_STEP_SD)),
        "step_sd_uncertainty": np.array(priors.STEP_SD_UNCERTAINTY),
    }
    for origin, stream in setup.streams.items():
        arrays |= stream.arrays(origin)
    return arrays | setup.transmission.prior.arrays("r_e") | _import_arrays(setup)


def _import_arrays(setup: _Setup) -> dict[str, Floats]:
    basis, log_imports = setup.import_basis[_PAST], np.log(setup.rough_imports)
    weeks = basis.shape[1] - 1
    level = priors.IMPORT_LEVEL_SD**2 + _LEAST_VARIANCE * np.eye(weeks)
    prior = GaussianPrior.of(
        np.append(np.full(weeks, log_imports.mean()), priors.TRAVEL_ELASTICITY_MEAN),
        fixed=block_diag(level, priors.TRAVEL_ELASTICITY_SD**2),
        scaled=block_diag(weekly_covariance(weeks, priors.IMPORT_PERSISTENCE), 0),
    )
    ridge = basis.T @ basis + np.eye(weeks + 1)
    guess = prior.mean + np.linalg.solve(ridge, basis.T @ (log_imports - basis @ prior.mean))
    return {"import_basis": basis, "import_terms_guess": guess} | prior.arrays("imports")


def _epidemic(data: ModelInput, setup: _Setup, posterior: Posterior, rng: Generator) -> Epidemic:
    imports = np.exp(posterior["import_terms"] @ setup.import_basis.T)
    import_infectiousness = 1 / (1 + np.exp(-posterior["import_logit"]))
    outside = import_infectiousness[:, None] * imports + priors.UNSEEN_INFECTORS
    prior = setup.transmission.prior
    rotated = (posterior["log_offspring"] - prior.mean) @ prior.rotation.T
    offspring = np.exp(setup.transmission.without_noise(rotated, posterior["r_e_step_sd"], rng))
    infections = _projected(np.exp(posterior["log_infections"]), offspring, outside, setup.generation, rng)
    # The sampler's offspring include those whom a day's infections infect on that same day.
    r_e = offspring / (1 + offspring * setup.generation[-1, -1])

    window = slice(setup.streams["local"].lead_in, None)
    latent, presymptomatic = setup.course[:2]
    unseen = round(latent + presymptomatic + setup.streams["local"].mean_delay / 2) + data.unpublished_days
    course = Course(
        rt=r_e,
        infections=infections,
        outside=outside @ setup.generation.T,
        generation=setup.generation,
        incubation=setup.incubation,
        reporting_delay=setup.streams["local"].mean_delay,
        unseen_days=min(unseen, infections.shape[1] - FORECAST_DAYS - 2),
    )
    ahead = outlook(data, course, rng)
    infections = infections * course.infections_under(ahead.rt_factor)
    cases = [within_population(each @ setup.incubation.T, data) for each in (infections, imports)]
    local, imported = (
        predict_counts(origin, stream, posterior, expected, rng)
        for (origin, stream), expected in zip(setup.streams.items(), cases, strict=True)
    )
    checked = (checked_days(each[:, window]) for each in (r_e, *cases))
    diagnostics = posterior.diagnose(*checked, import_infectiousness)

    r_e = r_e * ahead.rt_factor
    courses = draw_courses(data.settings.disease.seiqr, len(r_e), rng)
    infectors = infections + outside
    r_e = r_e * (infectors @ setup.generation.T) / pressure_under(courses, infectors)
    detected = detection_ratio(courses[:, 2], courses[:, 3])
    infections = within_population(retimed(infections, courses, setup.course) / detected[:, None], data)
    before = by_origin(data)["local"].reports[: -setup.streams["local"].days].sum() / detected
    infected = (before + infections[:, window][:, : TODAY + 1].sum(axis=1)) / population_of(data)
    return Epidemic(
        r_e=retimed(r_e, courses, setup.course)[:, window],
        infections=infections[:, window],
        counts={"onsets": local.onsets, "reports": local.reports, "imported_onsets": imported.onsets},
        courses=courses,
        susceptible=np.maximum(1 - infected, _LEAST_SUSCEPTIBLE),
        parameters={"import_infectiousness": import_infectiousness},
        diagnostics=diagnostics,
        notes=setup.notes,
        rests_on=ahead.rests_on,
    )


def _projected(
    past: Floats, offspring: Floats, outside: Floats, generation: Floats, rng: Generator
) -> Floats:
    """[draw, day]: the infections so far, carried on through the forecast."""
    infections = np.pad(past, ((0, 0), (0, FORECAST_DAYS)))
    for day in range(past.shape[1], infections.shape[1]):
        expected = offspring[:, day] * ((infections + outside) @ generation[day])
        variance = _daily_noise_variance(expected)
        infections[:, day] = expected * rng.lognormal(-variance / 2, np.sqrt(variance))
    return infections
