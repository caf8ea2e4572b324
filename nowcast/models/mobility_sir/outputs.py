"""What a fit of `mobility_sir` publishes."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from nowcast.epi.arrays import Floats
from nowcast.inference.sampling import Posterior
from nowcast.models.growth.regression import Basis
from nowcast.models.mobility_sir import priors
from nowcast.models.mobility_sir.prepare import Prepared
from nowcast.models.mobility_sir.projection import Projection, project
from nowcast.models.observation.predict import predict_counts
from nowcast.models.protocol import FORECAST_DAYS, ModelInput, ModelOutput, Prediction

_AGE_MIX_DAYS = 28


def to_output(
    data: ModelInput, prepared: Prepared, posterior: Posterior, rng: np.random.Generator
) -> ModelOutput:
    """Turns the posterior into R_t, infections and predicted counts."""
    observations = prepared.observations
    window = slice(observations.lead_in, None)
    projection = project(prepared, posterior, rng)
    cases = prepared.incubation @ projection.infections
    counts = predict_counts("local", observations, posterior, cases.sum(axis=2), rng)
    infections = projection.infections[:, window] / _ascertainment(prepared, projection.infections, rng)

    curves = {
        ("rt", "all"): projection.rt[:, window],
        ("infections", "all"): infections.sum(axis=2),
        ("onsets", "all"): counts.onsets,
        ("reports", "all"): counts.reports,
    }
    for column, age in enumerate(data.age_groups):
        curves["infections", age] = infections[..., column]
    for target, total, known in (
        ("onsets", counts.onsets, data.local.onsets),
        ("reports", counts.reports, data.local.reports),
    ):
        by_age = _split_by_age(total, known[-observations.days :], cases[:, window], rng)
        curves |= {(target, age): draws for age, draws in zip(data.age_groups, by_age, strict=False)}

    today = prepared.days - 1
    return ModelOutput(
        predictions=[
            Prediction(target, 1 - observations.days, draws, age) for (target, age), draws in curves.items()
        ],
        parameters=_parameters(prepared, posterior),
        diagnostics=posterior.diagnose(
            projection.rt[:, today::-14],
            posterior["log_infections"][:, today::-14],
            *(posterior[name] for name in ("elasticity", "trend_sd")),
        ),
        notes=prepared.proxies.notes + _onset_notes(prepared),
        details=_details(prepared, posterior, projection),
    )


def _onset_notes(prepared: Prepared) -> tuple[str, ...]:
    if prepared.observations.onsets.any() or not prepared.observations.undated.any():
        return ()
    return ("no recent case has an onset date: read the forecast of reports; the reporting delay is assumed",)


def _details(prepared: Prepared, posterior: Posterior, projection: Projection) -> dict[str, Floats]:
    rt_today = projection.rt[:, prepared.days - 1]
    last_week = prepared.observations.delay.probabilities[:-FORECAST_DAYS][-7:]
    details = {
        "reporting_delay": last_week.mean(axis=0),
        "unseen_days": np.array([prepared.unseen_days]),
        "rt_rests_on": projection.rests_on,
    }
    if prepared.proxies.names:
        without = rt_today * np.exp(-projection.rests_on[Basis.MOBILITY])
        details["rt_without_mobility"] = np.quantile(without, [0.025, 0.5, 0.975])
        # Where mobility hardly matters, no change in it would do: the ratio goes to 0 or far above 1.
        log_ratio = np.clip(-np.log(rt_today) / posterior["elasticity"].sum(axis=1), -50, 5)
        details["mobility_change_for_one"] = np.quantile(np.exp(log_ratio), [0.025, 0.5, 0.975]).round(3)
    return details


def _ascertainment(prepared: Prepared, infections: Floats, rng: np.random.Generator) -> Floats:
    """Drawn from its prior, since cases cannot identify it, as far as the population allows."""
    centre = logit(min(prepared.ascertainment, 1 - 1e-9))
    drawn = expit(rng.normal(centre, priors.ASCERTAINMENT_LOGIT_SD, len(infections)))
    return np.maximum(drawn, infections.sum(axis=(1, 2)) / prepared.population)[:, None, None]


def _split_by_age(total: Floats, known: Floats, cases: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Shares out the cases that are not in yet. `known` ends with a column for no known age."""
    if known.shape[1] == 1:
        return
    shares = cases / cases.sum(axis=2, keepdims=True)
    recent = known[-_AGE_MIX_DAYS:]
    # Some ages have an onset date more often than others, which the fitted mix does not know.
    fitted = recent.sum(axis=1) @ shares.mean(axis=0)[:-FORECAST_DAYS][-_AGE_MIX_DAYS:]
    shares = shares * (recent[:, :-1].sum(axis=0) + 5 * fitted / max(fitted.sum(), 1) + 0.1) / (fitted + 0.1)
    known = np.pad(known, ((0, FORECAST_DAYS), (0, 0)))
    waiting = (total - known.sum(axis=1)).astype(np.int64)
    rows = np.nonzero(waiting > 0)
    mix = rng.gamma(4 * priors.AGE_MIX_CASES * shares[rows] / shares[rows].sum(axis=1, keepdims=True))
    with_age = rng.binomial(waiting[rows], 1 - recent[:, -1].sum() / (recent.sum() + 1))
    added = np.zeros(shares.shape)
    added[rows] = rng.multinomial(with_age, mix / mix.sum(axis=1, keepdims=True))
    yield from np.moveaxis(added + known[:, :-1], 2, 0)


def _parameters(prepared: Prepared, posterior: Posterior) -> dict[str, Floats]:
    elasticities = zip(prepared.proxies.names, posterior["elasticity"].T, strict=False)
    parameters = {f"elasticity:{proxy}": draws for proxy, draws in elasticities}
    if prepared.imported_pressure.any():
        parameters["import_infectiousness"] = posterior["import_infectiousness"]
    return parameters | {"trend_sd": posterior["trend_sd"]}
