"""Nowcasts and forecasts of Hong Kong's and Germany's onsets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import combinations

import numpy as np
import pandas as pd

from benchmarks.accuracy import replays
from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.places import PLACES, Place
from nowcast.evaluation.scores import BASELINE, SCORED_HORIZONS, SPANS, at_horizons, relative, score, skill
from nowcast.models.results import Curve

LOG_WIS_TARGETS = {
    "hong-kong": {"nowcast": 0.95, "forecast": 0.90},
    "germany": {"nowcast": 0.72, "forecast": 0.75},
}
MOST_HARM_FROM_NOISE = 1.03


def onsets(bench: Bench, folder: str) -> None:
    place, report = Place(bench, folder), bench.report
    variants = {"real": "with mobility", "none": "without mobility", "noise": "with noise as mobility"}
    scores = {
        mobility: place.scores(place.curves(bench.model, mobility))
        for mobility in (["real"] if bench.with_mobility_only else variants)
    }
    rows = {f"{bench.model} {variants[mobility]}": each for mobility, each in scores.items()}
    for label, each in rows.items():
        place.require_complete(label, each)
    peers = {"our flat": place.scores(place.curves(BASELINE)), "peers' flat": place.peer("flat")}
    _table(place, "local onsets", rows | {"EpiNow2": place.peer("EpiNow2")} | peers, peers)
    report.note(
        "EpiNow2 ran on its defaults, with a fixed truncation and no mobility, ages or imports."
        " Nothing was tuned: an expert would do better."
    )
    for span, horizons in SPANS.items():
        name, ours = f"{place.name}, {span}", at_horizons(scores["real"], horizons)
        found = skill(ours, place.peer("flat"))
        target = LOG_WIS_TARGETS[folder][span]
        report.between(f"{name}: log WIS over peers' flat", found.relative_log_wis, high=target)
        report.between(f"{name}: WIS over peers' flat", found.relative_wis, high=1)
        _calibration(bench, name, ours)
        if "noise" in scores:
            harm = relative(at_horizons(scores["noise"], horizons), scores["none"])
            report.between(f"{name}: log WIS with noise over no mobility", harm, high=MOST_HARM_FROM_NOISE)
    if "none" in scores:
        gain = relative(at_horizons(scores["real"], SPANS["forecast"]), scores["none"])
        report.target(
            f"{place.name}, forecast: log WIS with mobility over without", "under 1", gain, gain < 1
        )


def mpox(bench: Bench) -> None:
    """New York's two series, beside a chain ladder."""
    peers = pd.read_csv(
        bench.data / "benchmarks" / "mpox-2022" / "nyc_yardsticks.csv.gz",
        converters={"reference_date": date.fromisoformat},
    ).query("model == 'chain-ladder'")
    for series, replay in replays.mpox(bench).items():
        ours = replay.onset_scores()
        theirs = peers[peers["series"] == series].pivot_table(
            "value", ["reference_date", "horizon"], "quantile"
        )
        theirs = theirs.loc[theirs.index.intersection(ours.index)]
        ladder = score(theirs.to_numpy(), ours["truth"][theirs.index].to_numpy()).set_axis(theirs.index)
        for span, horizons in SPANS.items():
            name, ratio = f"Mpox by {series}, {span}", relative(at_horizons(ours, horizons), ladder)
            bench.report.target(f"{name}: log WIS over the chain ladder's", "under 1", ratio, ratio < 1)
            bench.report.between(
                f"{name}: 95% coverage", float(at_horizons(ours, horizons)["in95"].mean()), low=0.9
            )


def seiqr(bench: Bench) -> None:
    for folder in PLACES:
        place = Place(bench, folder)
        scores = place.scores(place.curves("seiqr"))
        place.require_complete("seiqr", scores)
        _table(place, "seiqr's local onsets", {"seiqr": scores}, {"peers' flat": place.peer("flat")})
        for span, horizons in SPANS.items():
            _calibration(bench, f"seiqr, {place.name}, {span}", at_horizons(scores, horizons))
        if folder == "hong-kong":
            _imports(place)


def ensemble(bench: Bench) -> None:
    """Uses the fits of the other parts."""
    models = list(dict.fromkeys([bench.model, "seiqr", BASELINE]))
    mixes = [mix for size in range(1, len(models) + 1) for mix in combinations(models, size)]
    rows, wins = [], {mix: True for mix in mixes if len(mix) > 1}
    for folder in PLACES:
        place = Place(bench, folder)
        curves = {model: place.curves(model) for model in models}
        days = [day for day in place.days if all(day in each for each in curves.values())]
        scores = {
            mix: place.scores({day: quantile_average([curves[model][day] for model in mix]) for day in days})
            for mix in mixes
        }
        half = list(place.halves)[-1]
        for span, horizons in SPANS.items():
            ratio = {
                mix: relative(at_horizons(place.half(each, half), horizons), place.peer("flat"))
                for mix, each in scores.items()
            }
            rows.append([f"{place.name}, {span}", *ratio.values()])
            wins = {mix: won and all(ratio[mix] < ratio[(one,)] for one in mix) for mix, won in wins.items()}
    title = f"Quantile averages, {half} of the dates: log WIS over peers' flat"
    rows.append(
        ["Beats its members in every row", *({True: "yes", False: "no"}.get(wins.get(m), "") for m in mixes)]
    )
    bench.report.table(title, ["Set", *(" + ".join(mix) for mix in mixes)], rows)


def quantile_average(curves: Sequence[Curve]) -> Curve:
    shared = np.array([h for h in SCORED_HORIZONS if all(h in curve.horizons for curve in curves)], int)
    rows = [np.isin(curve.horizons, shared) for curve in curves]
    mean, quantiles = (
        np.mean([getattr(curve, name)[kept] for curve, kept in zip(curves, rows, strict=True)], axis=0)
        for name in ("mean", "quantiles")
    )
    return replace(curves[0], horizons=shared, mean=mean, quantiles=quantiles, samples=None)


def _imports(place: Place) -> None:
    ours, flat = (
        place.scores(place.curves(model, target="imported_onsets")) for model in ("seiqr", BASELINE)
    )
    place.require_complete("seiqr's imported onsets", ours)
    _table(place, "imported onsets", {"seiqr": ours, "our flat": flat}, {"our flat": flat})
    for span, horizons in SPANS.items():
        ratio = relative(at_horizons(ours, horizons), flat)
        measure = f"seiqr, {place.name}, imported onsets, {span}: log WIS over our flat"
        place.bench.report.target(measure, "under 1", ratio, ratio < 1)


def _calibration(bench: Bench, name: str, scores: pd.DataFrame) -> None:
    bench.report.between(f"{name}: 95% coverage", float(scores["in95"].mean()), low=0.9)
    bench.report.between(f"{name}: 50% coverage", float(scores["in50"].mean()), 0.4, 0.6)


def _table(
    place: Place, title: str, models: Mapping[str, pd.DataFrame], baselines: Mapping[str, pd.DataFrame]
) -> None:
    def rows() -> Iterator[list[object]]:
        for span, horizons in SPANS.items():
            for half in place.halves:
                for model, scores in models.items():
                    if (part := at_horizons(place.half(scores, half), horizons)).empty:
                        continue
                    ratios = [
                        relative(part, base, c) for base in baselines.values() for c in ("log_wis", "wis")
                    ]
                    own = skill(part, part)
                    means = [own.log_wis, own.bias, own.coverage_50, own.coverage_95]
                    yield [span, half, model, len(part), *ratios, *means]

    ratios = [f"{score} / {name}" for name in baselines for score in ("Log WIS", "WIS")]
    header = ["Horizons", "Dates", "Model", "Predictions", *ratios, "Log WIS", "Bias", "In 50%", "In 95%"]
    place.bench.report.table(f"{place.name}: {title}", header, rows())
