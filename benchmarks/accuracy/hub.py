"""Nowcasts of Germany's 7-day hospitalisations, beside the teams that made them in real time."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.replays import tables_of
from nowcast.config.fitting import Disease, FitSettings
from nowcast.data.tables import Tables
from nowcast.epi.arrays import Floats
from nowcast.evaluation.scores import score
from nowcast.models.results import Curve

MONDAYS = [date(2021, 11, 29) + timedelta(weeks=week) for week in range(22)]
LEVELS = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
HORIZONS = range(-7, 1)
SETTINGS = FitSettings(disease=Disease(max_delay_days=40))
_TOTAL = "00+"
_DRAWS = 1000


def hub(bench: Bench) -> None:
    folder, report, halves = bench.data / "hospital-hub", bench.report, bench.halves(MONDAYS)
    days = next(iter(halves.values()))
    results = bench.fit(bench.tasks(_read_total(folder), days, settings=SETTINGS, samples=_DRAWS).items())
    truths = pd.read_csv(folder / "truth_7day.csv", converters={"date": date.fromisoformat})
    truth = truths[truths["age_group"] == _TOTAL].set_index("date")["truth_40d"]
    scores = {
        day: score(
            np.quantile(weekly_sums(curve), LEVELS, axis=1).T,
            truth[[day + timedelta(horizon) for horizon in HORIZONS]].to_numpy(float),
            LEVELS,
        )
        for day, result in results.items()
        if (curve := result.curve("onsets"))
    }
    if missing := len(days) - len(scores):
        report.between("Hospital hub: Mondays with no nowcast", missing, high=0)
        return
    ours = [
        [f"**{bench.model}**, {half}", *pd.concat(map(scores.get, some))[["wis", "in50", "in95"]].mean()]
        for half, some in halves.items()
    ]
    peers = pd.read_csv(folder / "peers.csv").query("days == 'mondays' and horizons == '0..-7'")
    theirs = peers.sort_values("wis_40d")[["model", "wis_40d", "in50_40d", "in95_40d"]].to_numpy().tolist()
    report.table(
        "Hospital hub: Mondays, horizons 0 to -7", ["Model", "WIS", "In 50%", "In 95%"], ours + theirs
    )
    report.note("The teams' figures are for all 22 Mondays.")
    if bench.half is None:
        wis = ours[0][1]
        teams = peers[~peers["model"].str.contains("Ensemble|no-correction")]
        report.between("Hospital hub: WIS", wis, high=190)
        report.between(
            f"Hospital hub: teams beaten, of {len(teams)}", int((teams["wis_40d"] > wis).sum()), low=7
        )


def weekly_sums(curve: Curve) -> Floats:
    """[horizon, joint draw]: the sum of the 7 days that end at each of HORIZONS."""
    draws = pd.DataFrame(curve.samples, index=curve.horizons)
    return np.array([draws.loc[list(range(end - 6, end + 1))].sum().to_numpy() for end in HORIZONS])


def _read_total(folder: Path) -> Tables:
    triangle = pd.read_csv(folder / "triangle.csv.gz").rename(columns={"reference_date": "onset_date"})
    return tables_of(triangle[triangle["age_group"] == _TOTAL].drop(columns="age_group"))
