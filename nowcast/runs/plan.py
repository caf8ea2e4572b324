"""Decides which runs are due, from the runs already stored, and has them fitted."""

import logging
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache, partial

from nowcast.as_of.stored import StoredDay
from nowcast.compute.executor import Executor
from nowcast.config.region import generations
from nowcast.config.root import Config
from nowcast.errors import InputError
from nowcast.hashing import identity
from nowcast.models.registry import code_version, load_model
from nowcast.models.results import RunResult
from nowcast.models.running import FitTask
from nowcast.runs.borrow import borrow, borrows_from, is_small, read_parent_priors, run_of_day
from nowcast.runs.schedule import CycleRequest
from nowcast.runs.setup import RunSetup, for_model, set_up
from nowcast.store.database import Store
from nowcast.store.runs import LastAttempt, identical_run, last_attempts, retries

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    model: str
    setup: RunSetup
    input_key: str  # while this stays the same, the daemon does not set the region up again
    existing_id: int | None  # the published run that already has these inputs


def check_plannable(config: Config, as_of: date | None = None, now: datetime | None = None) -> None:
    """Refuses a configuration, or an as-of day, for which no run can be planned."""
    if not config.regions or not config.sources:
        raise InputError("the configuration needs at least one [regions.NAME] and one [sources.NAME] table")
    if as_of and now and as_of > now.astimezone(config.zone).date():
        raise InputError(f"the as-of date {as_of} is in the future")
    for name, region in config.regions.items():
        first, *_ = map(load_model, region.models)
        if not first.can_alert:
            raise InputError(
                f"regions.{name}.models: {region.models[0]} gives no R_t for the as-of day,"
                " so it cannot come first and raise the alerts"
            )


def plan_runs(
    config: Config,
    store: Store,
    request: CycleRequest,
    days: Mapping[str, date],
    failed_sources: Collection[str],
) -> Iterator[Iterator[Plan]]:
    """Yields the plans in waves, parents first. Publish each wave before taking the next.

    Prepares each region only as its plans are taken, so that memory does not grow with their number.
    """
    waves = generations(config.regions)
    for as_of in sorted(set(days.values())):
        planner = DayPlanner(config, store, request, as_of)
        for wave in waves:
            yield planner.plans([region for region in wave if days.get(region) == as_of], failed_sources)


def fit_plans(
    waves: Iterable[Iterable[Plan]], executor: Executor, seed: int
) -> Iterator[tuple[Plan, RunResult | int]]:
    """Yields each plan with its result, or with the id of the run that already holds it."""
    settled: list[tuple[Plan, RunResult | int]] = []

    def tasks(plans: Iterable[Plan]) -> Iterator[tuple[Plan, FitTask]]:
        for plan in plans:
            data, light = plan.setup.data, replace(plan, setup=replace(plan.setup, data=None))
            if plan.existing_id is not None:
                settled.append((light, plan.existing_id))
            elif data is None:
                failure = plan.setup.obstacle
                settled.append(
                    (light, RunResult(plan.model, plan.setup.as_of, seed, attempts=0, failure=failure))
                )
            else:
                yield plan, FitTask(plan.model, data, seed)

    for wave in waves:
        for plan, result in executor.run(tasks(wave)):
            yield plan, replace(result, notes=(*plan.setup.notes, *result.notes))
        yield from settled
        settled.clear()


class DayPlanner:
    """Plans one as-of day. With nothing due it makes no query for a region, as the daemon asks very often."""

    def __init__(self, config: Config, store: Store, request: CycleRequest, as_of: date) -> None:
        self._config, self._store, self._request = config, store, request
        self._day = StoredDay(config, store, as_of)
        with store.reading() as db:
            self._attempts = last_attempts(db)
            self._retried = {key for key, retry in retries(db).items() if retry.is_due(request.now)}
        # What many regions have in common.
        self._sources_key = cache(self._hash_sources)
        self._run_id = cache(partial(run_of_day, store, as_of))
        self._parent_priors = cache(partial(read_parent_priors, store))

    def plans(self, regions: Iterable[str], failed_sources: Collection[str]) -> Iterator[Plan]:
        for region in regions:
            failed = self._day.sources[region].keys() & failed_sources
            # Someone is there to mend the source and run again. The daemon has to go on with what it has.
            if self._request.scheduled or not any(map(self._day.may_give_cases, failed)):
                yield from self._plans(region)

    def input_key(self, region: str) -> str:
        """A hash of all that the region's runs depend on, made without reading its data."""
        day, own = self._day, self._config.regions[region]
        parents = [self._run_id(parent, each) for each in own.models if (parent := borrows_from(own, each))]
        settings = (
            own.model_dump_json(exclude_unset=True),
            day.hierarchy.descendants(region),
            self._config.counts_of(region),
            self._config.fit_settings(region).country,
        )
        code = [code_version(model) for model in own.models]
        return identity(
            self._sources_key(tuple(day.sources[region])),
            self._sources_key(day.pooled_sources(region)),
            settings,
            day.choices.get(region),
            parents,
            code,
        )

    def _plans(self, region: str) -> Iterator[Plan]:
        config, as_of, key = self._config, self._day.as_of, self.input_key(region)
        own = config.regions[region]
        due = [
            model
            for model in own.models
            if not self._request.scheduled
            or self._attempts.get((region, model)) != LastAttempt(as_of, key)
            or (region, model) in self._retried
        ]
        if not due:
            return
        alone = set_up(self._day, region, config.fit_settings(region), config.seed)
        for model in due:
            setup = for_model(alone, model, config.seed)
            if (parent := borrows_from(own, model)) and is_small(own, setup):
                setup = borrow(setup, parent, self._parent_priors(self._run_id(parent, model)), config.seed)
            with self._store.reading() as db:
                existing_id = identical_run(db, setup.provenance, model, as_of)
            yield Plan(model, setup, key, existing_id)

    def _hash_sources(self, sources: tuple[str, ...]) -> str:
        config, day = self._config, self._day
        vintages = day.vintages(sources)
        reads = [day.reads.get(name) for name in vintages if day.kinds[name] == "cases"]
        return identity(vintages, reads, config.disease, config.seed, self._request.send)
