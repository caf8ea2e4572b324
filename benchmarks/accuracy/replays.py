"""The real outbreaks on which the trend is scored, each fitted as of its set's dates."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.bench import DEFAULTS, Bench
from benchmarks.accuracy.places import MOBILITY_LAG_DAYS
from nowcast.as_of.files import read_regions, read_tables
from nowcast.config.diseases import disease_settings
from nowcast.config.fitting import FitSettings
from nowcast.data.tables import LOCAL_ORIGINS, Tables
from nowcast.evaluation import trend as scoring
from nowcast.evaluation.scores import Truth, daily_counts
from nowcast.models.results import RunResult
from nowcast.models.running import FitTask
from nowcast.runs.from_files import SUM_OF_REGIONS, file_tasks, with_parent_priors

STATES = ("DE-BY", "DE-HB", "DE-HH", "DE-MV", "DE-NW", "DE-RP", "DE-SN", "DE-ST")
_GERMAN_DELAY_DAYS = 4


@dataclass(frozen=True)
class Replay:
    """One place's fits. By the sets' rules, the whole file is the truth."""

    cases: pd.DataFrame
    tasks: Mapping[date, FitTask]
    results: Mapping[date, RunResult]
    delay_days: int | None = None

    def scores(self) -> pd.DataFrame:
        """A row for each date whose truth lies within the file."""
        through = min(self.cases[name].max() for name in ("onset_date", "report_date")).date()
        disease = next(iter(self.tasks.values())).data.settings.disease
        truth = scoring.daily_trend_truth(self.cases, through, disease, delay_days=self.delay_days)
        return truth.score(
            {day: scoring.estimate_of(result) for day, result in self.results.items()},
            {day: scoring.week_over_week(task.data) for day, task in self.tasks.items()},
        )

    def onset_scores(self) -> pd.DataFrame:
        daily = daily_counts(self.cases[self.cases["origin"].isin(LOCAL_ORIGINS)], "onset_date")
        curves = {day: curve for day, result in self.results.items() if (curve := result.curve("onsets"))}
        return Truth("onsets", daily, daily.index.max().date()).score(curves)


def every(step: int, first: str, last: str) -> list[date]:
    return list(pd.date_range(first, last, freq=f"{step}D").date)


def german_states(
    bench: Bench,
    states: Sequence[str] | None = None,
    days: Sequence[date] | None = None,
    *,
    pool: bool = True,
) -> dict[str, Replay]:
    """As `fit --pool` fits them. No country is given, as the set has none."""
    folder = bench.data / "benchmarks" / "german-states"
    files = {"cases": folder / "cases.csv.gz", "mobility": folder / "mobility.csv"}
    states, by_region = read_regions(files, states or bench.states or STATES, {})
    days, parent = (
        days or _chosen(bench, every(4, "2020-03-14", "2020-12-06")),
        SUM_OF_REGIONS if pool else None,
    )
    options = {"model": bench.model, "seed": bench.seed, "mobility_lag": MOBILITY_LAG_DAYS, "parent": parent}
    tasks = file_tasks(by_region, states, days, DEFAULTS, **options)
    if parent:
        tasks = with_parent_priors(tasks, by_region, parent, MOBILITY_LAG_DAYS)
    results = bench.fit(tasks.items())
    return {
        state: Replay(
            by_region[state].cases,
            *({day: each[day, state] for day in days} for each in (tasks, results)),
            _GERMAN_DELAY_DAYS,
        )
        for state in states
    }


def hong_kong(bench: Bench) -> dict[str, Replay]:
    folder = bench.data / "benchmarks" / "hong-kong"
    _, tables = read_tables({"cases": folder / "cases.csv", "mobility": folder / "mobility.csv"}, None, {})
    return {"Hong Kong": _replay(bench, tables, every(7, "2020-07-13", "2021-03-29"))}


def mpox(bench: Bench, series: Sequence[str] = ("onset", "diagnosis")) -> dict[str, Replay]:
    settings, replays = FitSettings(disease=disease_settings("mpox")), {}
    for name in series:
        rows = pd.read_csv(bench.data / "benchmarks" / "mpox-2022" / f"nyc_by_{name}.csv")
        tables = tables_of(rows.rename(columns={f"{name}_date": "onset_date"}))
        replays[name] = _replay(bench, tables, every(3, "2022-07-26", "2022-09-27"), settings)
    return replays


def new_york(bench: Bench) -> dict[str, Replay]:
    """Daily counts in weekly vintages, which the weekly model fits."""
    folder, replays = bench.data / "benchmarks" / "new-york-covid", {}
    days = sorted(set(pd.to_datetime(pd.read_csv(folder / "yardstick.csv.gz")["reference_date"]).dt.date))
    for counts in ("admissions", "cases"):
        _, tables = read_tables({"cases": folder / f"{counts}_vintages.csv.gz"}, None, {})
        settings = FitSettings(disease=disease_settings("covid-19", counts=counts), counts=counts)
        final = pd.read_csv(folder / "truth.csv", parse_dates=["date"])
        cases = final.assign(
            onset_date=final["date"], report_date=final["date"], count=final[counts], origin="local"
        )
        replays[counts] = replace(_replay(bench, tables, days, settings), cases=cases)
    return replays


SETS: dict[str, Callable[[Bench], dict[str, Replay]]] = {
    "german-states": german_states,
    "german-states-alone": partial(german_states, pool=False),
    "hong-kong": hong_kong,
    "mpox-2022": partial(mpox, series=["onset"]),
    "new-york-covid": new_york,
}


def tables_of(cases: pd.DataFrame) -> Tables:
    """Reads those rows as a user's file would be read."""
    with tempfile.TemporaryDirectory() as scratch:
        cases.to_csv(path := Path(scratch) / "cases.csv", index=False)
        return read_tables({"cases": path}, None, {})[1]


def _chosen(bench: Bench, days: Sequence[date]) -> Sequence[date]:
    return next(iter(bench.halves(days).values()))


def _replay(bench: Bench, tables: Tables, days: Sequence[date], settings: FitSettings = DEFAULTS) -> Replay:
    tasks = bench.tasks(tables, _chosen(bench, days), mobility_lag=MOBILITY_LAG_DAYS, settings=settings)
    return Replay(tables.cases, tasks, bench.fit(tasks.items()))
