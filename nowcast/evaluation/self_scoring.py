"""Scores a region's past predictions and warnings as the truth comes in, and fits shadows to compare with.

A shadow is a fit without mobility that is never published: `flat` each day, and the first model each week.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta
from functools import cache
from math import ceil

import pandas as pd

from nowcast.as_of.stored import Archive
from nowcast.compute.executor import Executor
from nowcast.config.fitting import Borrowed, FitSettings
from nowcast.config.region import Region
from nowcast.config.root import Config
from nowcast.data.tables import Tables
from nowcast.errors import InputError
from nowcast.evaluation.past_warnings import warning_record
from nowcast.evaluation.scores import BASELINE, SPANS, Truth, at_horizons, relative, skill, truth_of
from nowcast.evaluation.weekly import WEEKLY_SPANS, WeeklyTruth, at_weeks, newest_week, weekly_truth_of
from nowcast.models.protocol import ModelInput
from nowcast.models.results import Curve, RunResult
from nowcast.models.running import FitTask
from nowcast.runs.borrow import priors_from, with_borrowed
from nowcast.runs.publish import Outcome
from nowcast.store import skill as stored
from nowcast.store.database import Store, Transaction
from nowcast.store.runs import read_run
from nowcast.store.summaries import RunSummary, last_published
from nowcast.store.warning_records import save_warning_record

log = logging.getLogger(__name__)

WINDOW = timedelta(weeks=8)
# A weekly source gives one test a week, so eight weeks would say little.
WEEKLY_WINDOW = timedelta(weeks=26)
_MOBILITY_SHADOW_EVERY_DAYS = 7
_LEAST_BUDGET = 4


def score_regions(
    config: Config,
    store: Store,
    executor: Executor,
    outcomes: Iterable[Outcome],
    progress: Callable[[str], None],
) -> None:
    """Scores each region that has a newly published run, and fits its shadows."""
    published = [each.run for each in outcomes if each.fitted and not each.run.failure]
    fresh = {run.region: run for run in published}
    fresh |= {run.region: run for run in published if run.model == config.regions[run.region].models[0]}
    # Or the first model would be fitted twice for every region on the same day of each week.
    budget = iter(range(max(ceil(len(config.regions) / _MOBILITY_SHADOW_EVERY_DAYS), _LEAST_BUDGET)))
    archive = Archive(store)
    # These wait, as their parents must first be fitted without mobility too.
    borrowers: list[tuple[RunSummary, str]] = []

    def shadows() -> Iterator[tuple[tuple[str, str], FitTask]]:
        for run in fresh.values():
            try:
                target, due = _score(archive, config.regions[run.region], run, budget)
            except InputError as error:
                log.warning("%s is not scored: %s", run.region, error)
            else:
                if run.borrowed_from and run.model in due:
                    due.remove(run.model)
                    borrowers.append((run, target))
                data = _without_mobility(archive, run, None) if due else None
                yield from (((run.region, target), FitTask(m, data, config.seed)) for m in due if data)
            progress(f"scores of {run.region}")

    @cache
    def parent_priors(region: str | None, model: str, as_of: date) -> Borrowed | None:
        with store.reading() as db:
            run = last_published(db, region, model, as_of) if region else None
        if run is None or run.as_of != as_of:
            return None
        [(_, result)] = executor.run([(region, shadow_task(run))])
        return priors_from(result)

    def shadow_task(run: RunSummary) -> FitTask:
        borrowed = parent_priors(run.borrowed_from, run.model, run.as_of)
        return FitTask(run.model, _without_mobility(archive, run, borrowed), config.seed)

    def save(results: Iterable[tuple[tuple[str, str], RunResult]]) -> None:
        for (region, target), result in results:
            if result.failure:
                log.warning("the shadow of %s for %s failed: %s", result.model, region, result.failure)
            with store.writing() as db:
                curve = None if result.failure else result.curve(target)
                stored.save_shadow(db, region, result.model, result.as_of, curve)
            progress(f"shadow of {result.model} for {region}")

    if fresh:
        save(executor.run(shadows()))
    if borrowers:
        for run, _ in borrowers:  # first, as an executor runs one batch at a time
            parent_priors(run.borrowed_from, run.model, run.as_of)
        save(executor.run(((run.region, target), shadow_task(run)) for run, target in borrowers))


def _score(archive: Archive, region: Region, run: RunSummary, budget: Iterator[int]) -> tuple[str, list[str]]:
    """Stores the region's recent scores. Returns the target that is scored, and the shadows that are due."""
    with archive.store.reading() as db:
        provenance = read_run(db, run.id)[0]
    snapshot, settings = (
        archive.snapshot_of(provenance, run.as_of),
        FitSettings.model_validate(provenance.settings),
    )
    cases, periods = snapshot.tables.cases, snapshot.periods
    weekly = periods.time_unit == "week"
    truth = weekly_truth_of(cases, periods) if weekly else truth_of(cases, periods, settings.disease)
    if truth is None:
        return "", []
    with archive.store.reading() as db:
        found = list(_recent_skill(db, region.models, run, truth))
        record = warning_record(db, run.region, region, run.as_of, truth, cases, settings.disease)
        due = _shadows_due(db, region, run, snapshot.tables, budget)
    with archive.store.writing() as db:
        stored.save_skill(db, run.region, run.as_of, found)
        if record:
            save_warning_record(db, record)
    return truth.target, due


def _without_mobility(archive: Archive, run: RunSummary, borrowed: Borrowed | None) -> ModelInput:
    """The run's input with no mobility: neither its own, nor that in the priors which it borrowed."""
    with archive.store.reading() as db:
        provenance = read_run(db, run.id)[0]
    return replace(with_borrowed(archive.input_of(provenance, run.as_of), borrowed), mobility={})


def _shadows_due(
    db: Transaction, region: Region, run: RunSummary, known: Tables, budget: Iterator[int]
) -> list[str]:
    """A new shadow without mobility takes one item of `budget`."""
    if not region.shadows:
        return []
    if known.mobility.empty:
        return [BASELINE]
    first = region.models[0]
    # The day's own shadow is fitted again with the run, so that both have seen the same data.
    gaps = [abs((run.as_of - day).days) for day in stored.shadow_days(db, run.region, first)]
    is_due = all(gap >= _MOBILITY_SHADOW_EVERY_DAYS for gap in gaps) and next(budget, None) is not None
    return [BASELINE, first] if is_due or 0 in gaps else [BASELINE]


def _recent_skill(
    db: Transaction, models: Sequence[str], run: RunSummary, truth: Truth | WeeklyTruth
) -> Iterator[stored.RecentSkill]:
    if isinstance(truth, WeeklyTruth):
        first = truth.scored_through - WEEKLY_WINDOW + timedelta(days=1)
    else:
        first = truth.last_as_of - WINDOW + timedelta(days=1)
    window = truth.target, first, truth.last_as_of
    flat = stored.shadow_curves(db, run.region, BASELINE, *window)
    for model in models:
        curves = stored.published_curves(db, run.region, model, *window)
        shadow = {} if model == BASELINE else stored.shadow_curves(db, run.region, model, *window)
        if isinstance(truth, WeeklyTruth):
            details = stored.published_details(db, run.region, model, first, truth.last_as_of)
            weeks = _one_day_a_release(details, first, [curves, shadow, flat])
            published, baseline, without = (truth.score(each, weeks) for each in (curves, flat, shadow))
            kinds = {kind: at_weeks(published, span) for kind, span in WEEKLY_SPANS.items()}
        else:
            published, baseline, without = map(truth.score, (curves, flat, shadow))
            kinds = {kind: at_horizons(published, span) for kind, span in SPANS.items()}
        for kind, scores in kinds.items():
            if not scores.empty:
                yield stored.RecentSkill(
                    run.region,
                    model,
                    kind,
                    run.as_of,
                    truth.target,
                    truth.scored_through,
                    runs=len(_days(scores)),
                    **asdict(skill(scores, baseline)),
                    mobility_runs=len(_days(scores) & _days(without)),
                    mobility_relative_log_wis=relative(scores, without),
                )


def _one_day_a_release(
    details: Mapping[date, Mapping[str, list[float]]], first_week: date, fits: Sequence[Mapping[date, Curve]]
) -> dict[date, date]:
    """The newest published week, by the one as-of day that stands for each release.

    It is the earliest day that has the most of `fits`, so that a run meets shadows that saw the same data.
    """
    chosen: dict[date, date] = {}
    for day in sorted(details, key=lambda day: ([day not in each for each in fits], day)):
        if (week := newest_week(day, details[day])) and week >= first_week:
            chosen.setdefault(week, day)
    return {day: week for week, day in chosen.items()}


def _days(scores: pd.DataFrame) -> set[date]:
    return set(scores.index.get_level_values("reference_date"))
