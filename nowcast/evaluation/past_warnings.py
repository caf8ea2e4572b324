"""Counts how many of a region's recent warnings of growth were right, by the truth that a backtest uses."""

from datetime import date, timedelta

import pandas as pd

from nowcast.config.fitting import Disease
from nowcast.config.region import Region
from nowcast.evaluation.scores import Truth
from nowcast.evaluation.trend import TrendTruth, daily_trend_truth, weekly_trend_truth
from nowcast.evaluation.weekly import WeeklyTruth
from nowcast.store.database import Transaction
from nowcast.store.warning_records import WarningRecord, published_probabilities

# Warnings come in spells, so a few weeks would hold one rise at most.
WINDOW = timedelta(weeks=26)
# Weekly series are mostly seasonal, and a season's first alert needs the record of the season before.
WEEKLY_WINDOW = timedelta(weeks=52)


def warning_record(
    db: Transaction,
    name: str,
    region: Region,
    as_of: date,
    truth: Truth | WeeklyTruth,
    cases: pd.DataFrame,
    disease: Disease,
) -> WarningRecord | None:
    """None if the alerting model published nothing. `truth` and `cases` must be as known on `as_of`."""
    model, threshold = region.models[0], region.alert_opens_at
    window = WEEKLY_WINDOW if isinstance(truth, WeeklyTruth) else WINDOW
    said = published_probabilities(db, name, model, as_of - window + timedelta(days=1), as_of)
    if not said:
        return None
    warned = [day for day, chance in said.items() if chance is not None and chance >= threshold]
    above_one: dict[date, bool] = {}
    if warned:
        above_one = dict(_trend_truth(truth, cases, disease).days["above_one"])
    outcomes = [bool(above_one[day]) for day in warned if day in above_one]
    last_settled = max(above_one, default=date.min)
    waiting = sum(day > last_settled for day in warned)
    return WarningRecord(
        name,
        model,
        as_of,
        since=min(said),
        threshold=threshold,
        right_days=outcomes.count(True),
        wrong_days=outcomes.count(False),
        waiting_days=waiting,
        unknown_days=len(warned) - len(outcomes) - waiting,
    )


def _trend_truth(truth: Truth | WeeklyTruth, cases: pd.DataFrame, disease: Disease) -> TrendTruth:
    if isinstance(truth, WeeklyTruth):
        return weekly_trend_truth(truth.weeks, disease)
    return daily_trend_truth(cases, truth.scored_through, disease, left_out=truth.left_out)
