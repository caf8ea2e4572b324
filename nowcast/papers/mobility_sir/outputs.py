"""The epidemic that each draw of the paper form implies, and what is published of it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from nowcast.epi.arrays import Floats
from nowcast.inference.sampling import Posterior
from nowcast.models.protocol import FORECAST_DAYS, TODAY, ModelInput, ModelOutput, Prediction
from nowcast.papers.mobility_sir import kernel
from nowcast.papers.mobility_sir.prepare import Setting, on_days

ELASTICITY = 2.0
POOR_FIT_DISPERSION = 3.0


@dataclass(frozen=True)
class Epidemic:
    """[draw, day, age]. Infections are those that will become cases."""

    infections: Floats
    susceptible: Floats  # as a share of the whole population
    onsets: Floats  # expected
    contact: Floats  # in the community


def epidemic(setting: Setting, posterior: Posterior, mobility_change: Floats | float = 1.0) -> Epidemic:
    """Solves the epidemic for each draw. `mobility_change` is a ratio for each age, from tomorrow on."""
    mobility = setting.mobility.copy()
    mobility[-FORECAST_DAYS:] *= mobility_change
    rates, scaling = posterior["rates"], posterior["scaling"]
    states = np.array(
        [
            kernel.solve(*draw, mobility, setting.homes, setting.shares, setting.delays)[: kernel.ONSETS + 1]
            for draw in zip(rates, scaling, strict=True)
        ]
    )
    return Epidemic(
        infections=states[:, kernel.INFECTIONS],
        susceptible=states[:, kernel.SUSCEPTIBLE],
        onsets=states[:, kernel.ONSETS],
        contact=(np.sqrt(rates[:, 1:2]) * scaling)[:, None] * mobility,
    )


def reproduction_number(setting: Setting, posterior: Posterior, course: Epidemic) -> Floats:
    """Gives by [draw, day] the dominant eigenvalue of the next-generation matrix."""
    if not setting.homes.any():
        return (course.susceptible * course.contact**2).sum(axis=2)
    rt = np.empty(course.contact.shape[:2])
    for row, rates, left, contact in zip(
        rt, posterior["rates"], course.susceptible, course.contact, strict=True
    ):
        contacts = contact[:, :, None] * contact[:, None] + rates[2] * setting.homes
        row[:] = np.abs(np.linalg.eigvals(left[:, :, None] * contacts)).max(axis=1)
    return rt


def dispersion(setting: Setting, course: Epidemic) -> float:
    """How many times Poisson's variance the daily totals have around the fit."""
    fitted = setting.reported > 0
    expected = (course.onsets.sum(axis=2).mean(axis=0) * setting.reported)[fitted]
    return float(np.mean((setting.onsets.sum(axis=1)[fitted] - expected) ** 2 / (expected + 0.1)))


def to_output(data: ModelInput, setting: Setting, posterior: Posterior, rng: Generator) -> ModelOutput:
    """Turns the posterior into R_t and predicted counts."""
    course = epidemic(setting, posterior)
    rt, ascertainment = (
        reproduction_number(setting, posterior, course),
        expit(posterior["ascertainment_logit"]),
    )
    days = rt.shape[1] - FORECAST_DAYS
    by_age = {"infections": course.infections / ascertainment[:, None, None]}
    curves = {("rt", "all"): rt, ("infections", "all"): by_age["infections"].sum(axis=2)}
    for target, (known, to_come) in _counts(data, setting, course, rng).items():
        curves[target, "all"] = known.sum(axis=1) + to_come.sum(axis=2)
        by_age[target] = known[:, :-1] + to_come[..., :-1]
    for column, age in enumerate(data.age_groups):
        curves |= {(target, age): draws[..., column] for target, draws in by_age.items()}

    scaling = zip(data.age_groups or ("all",), posterior["scaling"].T, strict=True)
    parameters = {f"scaling:{age}": draws for age, draws in scaling}
    parameters |= {
        "seed_infections": posterior["rates"][:, 0] / ascertainment,
        "ascertainment": ascertainment,
    }
    if setting.homes.any():
        parameters["household_weight"] = posterior["household_weight"]
    notes = list(setting.notes)
    if (excess := dispersion(setting, course)) > POOR_FIT_DISPERSION:
        notes.append(
            f"the paper form fits the onsets poorly ({excess:.0f} times Poisson's variance), so its intervals"
            " are too narrow: use the production form"
        )
    details = {}
    if setting.proxies and not setting.homes.any():
        details["mobility_change_for_one"] = np.quantile(
            rt[:, TODAY] ** (-1 / ELASTICITY), [0.025, 0.5, 0.975]
        )
    shown = min(days, data.days)
    return ModelOutput(
        predictions=[
            Prediction(target, 1 - shown, draws[:, days - shown :], age)
            for (target, age), draws in curves.items()
        ],
        parameters=parameters,
        diagnostics=posterior.diagnose(rt[:, TODAY], *parameters.values()),
        notes=tuple(notes),
        details=details,
    )


def _counts(
    data: ModelInput, setting: Setting, course: Epidemic, rng: Generator
) -> dict[str, tuple[Floats, Floats]]:
    """What is in, [day, age and unknown], and draws of what is still to come."""
    stream, days = setting.observations, len(setting.reported) - FORECAST_DAYS
    missing = 1 - on_days(stream.delay.completeness, days)
    reporting = stream.reporting[-FORECAST_DAYS:, -len(missing) :]
    reports = np.zeros(course.onsets.shape)
    reports[:, -FORECAST_DAYS:] = reporting @ course.onsets * (1 + stream.undated.sum() / stream.onsets.sum())

    def drawn(known: Floats, expected: Floats) -> tuple[Floats, Floats]:
        unknown = known[:, -1].sum() / max(known.sum(), 1)
        without_age = unknown * expected.sum(axis=2, keepdims=True)
        means = np.concatenate([(1 - unknown) * expected, without_age], axis=2)
        return on_days(known, days), rng.poisson(means).astype(float)

    return {
        "onsets": drawn(data.local.onsets, course.onsets * missing[:, None]),
        "reports": drawn(data.local.reports, reports),
    }
