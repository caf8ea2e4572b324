"""The paper form: the arrays that its equations read, and the epidemic that their posterior implies."""

import numpy as np
from numpy.random import Generator

from nowcast.config.rates import SeiqrSettings
from nowcast.epi.arrays import Floats
from nowcast.epi.smoothing import moved, smooth_rate
from nowcast.errors import InputError
from nowcast.inference.sampling import sample_posterior
from nowcast.models.observation.prepare import observe
from nowcast.models.protocol import FORECAST_DAYS, TODAY, ModelInput, ModelOutput
from nowcast.models.seiqr import equations, priors
from nowcast.models.seiqr.course import course_beliefs
from nowcast.models.seiqr.outputs import Epidemic, checked_days, population_of, to_output, within_population
from nowcast.models.seiqr.prepare import (
    SEED_DAYS,
    WINDOW_DAYS,
    by_origin,
    lead_in_days,
    rough_infections,
    weekly_covariance,
    weekly_lines,
)
from nowcast.models.seiqr.quarantine import COURSE
from nowcast.models.seiqr.travel import infected_travel

_QUIET_DAYS = 7
_HIGHEST_RATIO_GUESS = 0.15
_NORMAL_IN_THE_PAPER = ("infectious_period", "recontact_ratio")
_POOR_FIT_DISPERSION = 3.0
_NOTED_DEPLETION = 0.05


class PaperForm:
    can_alert = True

    def fit(self, data: ModelInput, *, seed: int, careful: bool) -> ModelOutput:
        return to_output(data, fit(data, seed, careful), seed)


def fit(data: ModelInput, seed: int, careful: bool) -> Epidemic:
    """Samples the paper form."""
    lead_in = lead_in_days(data.settings.disease.seiqr)
    arrays, notes = _arrays(data, lead_in)
    posterior = sample_posterior(equations.paper, arrays, seed=seed, careful=careful)
    infections = within_population(posterior["infections"], data)
    cases = [within_population(each, data) for each in posterior["cases"].swapaxes(0, 1)]
    infected = infections[:, : TODAY + 1].sum(axis=1) / population_of(data)
    ratio = ["source_reporting_ratio"] if arrays["absolute_travel"].any() else []
    return Epidemic(
        r_e=np.outer(posterior["r_e"], arrays["every_day"][lead_in:]),
        infections=infections[:, lead_in:],
        counts=_counts(data, arrays, cases, lead_in, np.random.default_rng(seed)),
        courses=posterior["course"],
        susceptible=1.0,
        parameters={name: posterior[name] for name in ratio},
        diagnostics=posterior.diagnose(
            *(posterior[name] for name in ("r_e", "course", *ratio)),
            *(checked_days(each[:, lead_in:]) for each in posterior["cases"].swapaxes(0, 1)),
        ),
        notes=(*notes, *_doubts(arrays, cases, infected)),
    )


def _arrays(data: ModelInput, lead_in: int) -> tuple[dict[str, Floats], list[str]]:
    settings = data.settings.disease.seiqr
    fitted_days, notes = _fitted_days(data)
    around = (lead_in, FORECAST_DAYS)
    fitted = np.pad(np.arange(data.days) < fitted_days, around).astype(float)
    onsets = np.array([np.pad(each.onsets.sum(axis=1), around) for each in by_origin(data).values()], float)
    infections, imports = (rough_infections(smooth_rate(each, fitted, 3), settings) for each in onsets)
    infectors = moved(infections + imports, settings.latent_period.mean + settings.time_to_quarantine.mean)
    # In the paper the outbreak starts with an import, and nobody was infected before.
    starts_with_import = onsets[1, lead_in] and not onsets[0, lead_in]
    arrays = {
        "fitted": fitted,
        "every_day": np.ones(len(fitted)),
        "onsets": onsets,
        "r_e_guess": np.array(np.clip(infections / infectors, 0.1, 5).mean()),
        "seeds": infections[0] * (np.arange(len(fitted)) < SEED_DAYS) * (not starts_with_import),
    }
    return arrays | _course_priors(settings) | _import_arrays(data, imports, fitted_days, notes), notes


def _fitted_days(data: ModelInput) -> tuple[int, list[str]]:
    """While reports still come in, the days after the last onset are cut off or not yet in, not zeros."""
    cases = data.local + data.import_linked + data.imported
    with_onsets = np.flatnonzero(cases.onsets.sum(axis=1))
    undated = int(cases.reports_without_onset.sum())
    if undated and not with_onsets.size:
        raise InputError(
            "the paper form of seiqr fits onset dates, and no case has one: use the production form"
        )
    notes = [f"the paper form leaves out {undated} cases that have no onset date"] if undated else []
    days = int(with_onsets[-1]) + 1 if with_onsets.size and cases.reports[-_QUIET_DAYS:].any() else data.days
    if days < data.days:
        notes.append(f"the paper form is fitted up to the last onset, {data.days - days} days ago")
    return days, notes


def _course_priors(settings: SeiqrSettings) -> dict[str, Floats]:
    """For the days of tau + sigma above their least, tau's share of them, T_c, T_qr and q."""
    mean, sd = course_beliefs(settings)
    least, longest = priors.SHORTEST_PERIOD, np.maximum(priors.LONGEST_PERIOD, 2 * mean)
    spare = mean[:2] - least
    return {
        "course_start": np.array([spare.sum(), spare[0] / spare.sum(), *mean[2:]]),
        "course_precision": np.isin(COURSE, _NORMAL_IN_THE_PAPER) / sd**2,
        "course_lowest": np.array([0, 0, least, least, 0]),
        "course_highest": np.array([longest[:2].sum() - 2 * least, 1, *longest[2:4], 1]),
    }


def _import_arrays(data: ModelInput, rough: Floats, fitted_days: int, notes: list[str]) -> dict[str, Floats]:
    days = len(rough)
    travel = infected_travel(data, slice(fitted_days), days)
    volume = np.ones(days) if travel.volume is None else travel.volume
    as_printed = travel.is_absolute and travel.is_complete and data.imported.onsets.any()
    basis = np.full((days, 1), priors.IMPORT_LEVEL_SD)
    if not travel.is_complete:
        lines = weekly_lines(days)
        steps = np.linalg.cholesky(weekly_covariance(lines.shape[1], priors.IMPORT_PERSISTENCE))
        basis = np.column_stack([basis, priors.IMPORT_STEP_SD * lines @ steps])
        if travel.volume is not None:
            notes.append(
                "arrivals and source cases do not cover the data, so a fitted rate scales the imports"
            )
    notes.extend(travel.notes)
    return {
        "absolute_travel": volume * as_printed,
        "rough_imports": rough.mean() * volume / volume.mean() * (not as_printed),
        "import_basis": basis,
        "log_ratio_guess": np.log(
            min(volume.mean() / rough.mean(), _HIGHEST_RATIO_GUESS) if as_printed else _HIGHEST_RATIO_GUESS
        ),
    }


def _counts(
    data: ModelInput, arrays: dict[str, Floats], cases: list[Floats], lead_in: int, rng: Generator
) -> dict[str, Floats]:
    """Fitted days count as complete. The paper has no reports; they follow from the fitted delay."""
    onsets, imported = (
        (seen + rng.poisson(expected * (1 - arrays["fitted"])))[:, lead_in:]
        for seen, expected in zip(arrays["onsets"], cases, strict=True)
    )
    local = by_origin(data)["local"]
    stream = observe(local, data, window=WINDOW_DAYS, lead_in=lead_in)
    reporting = stream.reporting[-FORECAST_DAYS:]
    with_undated = 1 + stream.undated.sum() / max(stream.onsets.sum(), 1)
    ahead = rng.poisson(with_undated * cases[0][:, -reporting.shape[1] :] @ reporting.T)
    reports = np.column_stack([np.tile(local.reports.sum(axis=1), (len(ahead), 1)), ahead])
    return {"onsets": onsets, "reports": reports, "imported_onsets": imported}


def _doubts(arrays: dict[str, Floats], cases: list[Floats], infected: Floats) -> list[str]:
    cautions, fitted = [], arrays["fitted"] > 0
    for origin, draws, onsets in zip(("local", "imported"), cases, arrays["onsets"], strict=True):
        expected, seen = draws.mean(axis=0)[fitted], onsets[fitted]
        if (dispersion := np.mean((seen - expected) ** 2 / (expected + 0.1))) > _POOR_FIT_DISPERSION:
            cautions.append(
                f"the paper form fits the {origin} onsets poorly ({dispersion:.0f} times Poisson's variance),"
                " so its intervals are too narrow: use the production form"
            )
    if np.median(infected) > _NOTED_DEPLETION:
        cautions.append(f"the paper form takes S/N as 1, but {np.median(infected):.0%} were infected")
    return cautions
