"""The compartment models on Hong Kong's Mondays: their counts, their trend and their checks."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from benchmarks.accuracy.bench import DEFAULTS, Bench
from benchmarks.accuracy.places import Place
from nowcast.evaluation import trend as scoring
from nowcast.evaluation.scores import SPANS, at_horizons, skill
from nowcast.models.results import RunResult

MODELS = ("seiqjr", "seihr")


def compartments(bench: Bench) -> None:
    """Fits that failed their checks are scored too, as in the other parts."""
    place = Place(bench, "hong-kong")
    results = {model: place.results(model) for model in MODELS}
    bench.report.table(
        f"{place.name}: the compartment models' local onsets",
        ["Model", "Horizons", "Log WIS / peers' flat", "WIS / peers' flat", "In 50%", "In 95%"],
        [row for model, fits in results.items() for row in _counts(place, model, fits)],
    )
    bench.report.table(
        f"{place.name}: the compartment models' trend; a coin has a Brier score of 0.25",
        ["Model", "Days", "Not estimated", "Brier", "Warnings", "Right", "Rises", "Rises warned"],
        [[model, *_trend(place, fits)] for model, fits in results.items()],
    )
    bench.report.table(
        f"{place.name}: the compartment models' checks",
        ["Model", "Fits", "Passed", "At the first attempt"],
        [[model, *_checks(fits)] for model, fits in results.items()],
    )


def _counts(place: Place, model: str, fits: Mapping[date, RunResult]) -> list[list[object]]:
    scores = place.scores({day: curve for day, fit in sorted(fits.items()) if (curve := fit.curve("onsets"))})
    place.require_complete(model, scores)
    spans = {name: skill(at_horizons(scores, each), place.peer("flat")) for name, each in SPANS.items()}
    return [
        [model, name, found.relative_log_wis, found.relative_wis, found.coverage_50, found.coverage_95]
        for name, found in spans.items()
    ]


def _trend(place: Place, fits: Mapping[date, RunResult]) -> list[object]:
    cases = place.tables.cases
    through = min(cases["onset_date"].max(), cases["report_date"].max()).date()
    truth = scoring.daily_trend_truth(cases, through, DEFAULTS.disease)
    days = truth.score({day: scoring.estimate_of(fit) for day, fit in fits.items()}, {})
    found = scoring.trend_skill(pd.concat({place.name: days}, names=["location"]))
    warnings = [found.warnings, found.warnings_right, found.rises, found.rises_warned]
    return [found.days, found.not_estimated, found.brier, *warnings]


def _checks(fits: Mapping[date, RunResult]) -> list[int]:
    passed = [fit for fit in fits.values() if not fit.failure]
    return [len(fits), len(passed), sum(fit.attempts == 1 for fit in passed)]
