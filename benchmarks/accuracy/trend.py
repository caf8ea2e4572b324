"""Whether P(R_t > 1) and the warnings were right, on real outbreaks."""

import calendar
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple
from datetime import date

import numpy as np
import pandas as pd

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.replays import SETS, STATES, Replay, every, german_states
from nowcast.evaluation import trend as scoring
from nowcast.evaluation.chart import save_reliability_chart
from nowcast.evaluation.scores import SPANS, at_horizons

_LOCKDOWN = date(2020, 4, 1), date(2020, 5, 10)
_AUTUMN_WAVE = date(2020, 9, 15), date(2020, 10, 25)
_COIN_BRIER = 0.25
_HEADER = [
    *("Days", "Not estimated", "Brier", "Warnings", "Right", "Days warned"),
    *("Rises", "Rises warned", "Days to warn", "Error in log R_t"),
]


def trend(bench: Bench) -> None:
    """Scores the trend on each chosen set, and draws how reliable it was."""
    found = {}
    for name in bench.trend_sets or SETS:
        replays = SETS[name](bench)
        found[name] = days = pd.concat(
            {place: each.scores() for place, each in replays.items()}, names=["location"]
        )
        _tables(bench, name, days)
        if name == "german-states":
            _german_targets(bench, days)
            bias = forecast_bias(replays.values(), *_AUTUMN_WAVE)
            bench.report.between(f"{name}: bias of forecasts in the autumn wave", bias, -0.15, 0.15)
        else:
            brier = scoring.trend_skill(days).brier
            bench.report.target(f"{name}: Brier score", f"under {_COIN_BRIER}", brier, brier < _COIN_BRIER)
    bench.charts.mkdir(parents=True, exist_ok=True)
    save_reliability_chart(
        {name: {bench.model: days} for name, days in found.items()}, bench.charts / "trend.png"
    )
    bench.report.note(f"The reliability chart is {bench.charts / 'trend.png'}.")


def weekdays(bench: Bench) -> None:
    """Whether today's R_t depends on the day of the week on which it is fitted."""
    [replay] = german_states(bench, ["DE-BY"], every(1, "2020-07-31", "2020-10-28")).values()
    log_rt = np.log(replay.scores()["rt"])
    departure = (log_rt - log_rt.rolling(7, center=True).mean()).dropna()
    effects = np.expm1(departure.groupby([day.weekday() for day in departure.index]).mean())
    header = [calendar.day_name[day] for day in effects.index]
    bench.report.table(
        "Bavaria, daily: today's R_t over the mean of its week, less 1", header, [effects.tolist()]
    )
    bench.report.between(
        "Bavaria: largest effect of the weekday on today's R_t", effects.abs().max(), high=0.03
    )


def forecast_bias(replays: Iterable[Replay], first: date, last: date) -> float:
    """The geometric mean of the forecasts' medians over what came, less 1."""
    scores = pd.concat(
        at_horizons(each.onset_scores(), SPANS["forecast"]).loc[first:last] for each in replays
    )
    return float(np.expm1(np.log((scores["median"] + 1) / (scores["truth"] + 1)).mean()))


def _tables(bench: Bench, name: str, days: pd.DataFrame) -> None:
    dates = days.index.get_level_values("reference_date")
    title = f"{name}, {dates.min()} to {dates.max()}"
    bench.report.table(f"{title}: the trend", ["Predictor", *_HEADER], _rows(bench.model, days))
    header = ["P(R_t > 1) from", "To", "Days", "Mean P(R_t > 1)", "Share above 1"]
    bench.report.table(f"{title}: reliability", header, scoring.reliability(days).itertuples(index=False))


def _rows(model: str, days: pd.DataFrame) -> Iterator[list[object]]:
    rows: Mapping[str, pd.DataFrame] = {
        scoring.PREDICTOR_NAMES.get(name, model): each for name, each in scoring.by_predictor(days).items()
    }
    if len(places := days.groupby("location")) > 1:
        rows = {**rows, **{f"{model} in {place}": each for place, each in places}}
    return ([name, *astuple(scoring.trend_skill(each))] for name, each in rows.items())


def _german_targets(bench: Bench, days: pd.DataFrame) -> None:
    states, report = days.index.unique("location"), bench.report
    name = "german-states" + ("" if len(states) == len(STATES) else f" ({', '.join(states)} only)")
    ours, coin = (scoring.trend_skill(scoring.by_predictor(days)[n]) for n in (scoring.MODEL, scoring.COIN))
    report.between(f"{name}: Brier score", ours.brier, high=0.21)
    report.between(f"{name}: share of warnings that were right", ours.warnings_right, low=0.78)
    report.between(f"{name}: share of days warned", ours.days_warned, low=0.15)
    report.between(
        f"{name}: error in log R_t over that of R_t = 1", ours.log_rt_error / coin.log_rt_error, high=0.9
    )
    report.between(f"{name}: false warnings, 1 April to 10 May", false_warnings(days, *_LOCKDOWN), high=0)


def false_warnings(days: pd.DataFrame, first: date, last: date) -> float:
    """The warnings between those dates that were wrong, or NaN if none of the dates was estimated."""
    dates = days.index.get_level_values("reference_date")
    within = days[(dates >= first) & (dates <= last)].dropna(subset="probability")
    wrong = (within["probability"] >= scoring.WARNING_PROBABILITY) & ~within["above_one"]
    return int(wrong.sum()) if len(within) else float("nan")
