"""What the page and the API read. Every figure by age leaves through `picture`, so one rule hides them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import lru_cache

from flask import abort, request

from nowcast.as_of.stored import Archive
from nowcast.config.root import Config
from nowcast.reports.charts.data import ChartData
from nowcast.reports.charts.small_counts import disclosable
from nowcast.reports.gather import read_summaries, stored_chart_data
from nowcast.reports.summary import RegionSummary, most_urgent_first
from nowcast.runs.schedule import CycleRequest, as_of_days, complete_day
from nowcast.store.database import Store
from nowcast.store.runs import last_attempts
from nowcast.store.summaries import RunSummary, last_published, passed_run


@dataclass(frozen=True)
class Query:
    """What a request asks for. None means every region, the latest day, and the model that alerts."""

    region: str | None
    as_of: date | None
    model: str | None


class Reader:
    def __init__(self, config: Config, store: Store) -> None:
        self.config, self.store = config, store
        # A vintage never changes, and reading one is most of a page's cost.
        self._archive = lru_cache(maxsize=2)(lambda as_of: Archive(store))

    def query(self) -> Query:
        """Of the current request. With one region, it need not be named."""
        region, day, model = (request.args.get(key) or None for key in ("region", "as_of", "model"))
        if len(self.config.regions) == 1:
            region = region or next(iter(self.config.regions))
        if region and region not in self.config.regions:
            abort(404, f"There is no region {region!r}.")
        if region and model and model not in self.config.regions[region].models:
            abort(404, f"{region} has no model {model!r}.")
        return Query(region, _parse_day(day) if day else None, model)

    def regions(self, query: Query) -> list[str]:
        return [query.region] if query.region else list(self.config.regions)

    def summaries(self, query: Query, due: Mapping[str, date]) -> list[RegionSummary]:
        """Most urgent first. Unless a day is named, it is the region's `due` day."""
        days = {region: query.as_of or due[region] for region in self.regions(query)}
        live = all(day >= due[region] for region, day in days.items())
        with self.store.reading() as db:
            found = read_summaries(db, self.config, days, live=live, brief=not query.region, for_mail=False)
            return most_urgent_first(found)

    def due_days(self) -> dict[str, date]:
        """By region: the day that should have a run by now."""
        now = datetime.now(UTC)
        due = as_of_days(self.config, self.store, CycleRequest(now, scheduled=True, send=False))
        with self.store.reading() as db:
            attempts = last_attempts(db)
        # `as_of_days` leaves out a region whose latest run is ahead of the schedule.
        ahead = {region: last.as_of for (region, _), last in attempts.items()}
        today = complete_day(self.config.zone, None, now)
        return {region: due.get(region) or ahead.get(region, today) for region in self.config.regions}

    def run(self, query: Query) -> RunSummary:
        """The run of exactly that day, or with no day the latest."""
        if query.region is None:
            abort(400, "Name a region, as in ?region=NAME.")
        model = query.model or self.config.regions[query.region].models[0]
        with self.store.reading() as db:
            run = last_published(db, query.region, model, query.as_of or date.max)
        if run is None or query.as_of not in (None, run.as_of):
            day = f" as of {query.as_of}" if query.as_of else ""
            abort(404, f"{model} has published nothing for {query.region}{day}.")
        return run

    def run_by_id(self, run_id: int) -> RunSummary:
        with self.store.reading() as db:
            run = passed_run(db, run_id)
        if run is None or run.region not in self.config.regions:
            abort(404, "There is no such run.")
        return run

    def chart_data(self, run: RunSummary) -> ChartData:
        chart_data = stored_chart_data(self.config, self._archive(run.as_of), run)
        return replace(chart_data, result=disclosable(chart_data.result, chart_data.hide_age_counts_below))


def _parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        abort(400, f"as_of must be a date such as 2020-07-31, not {text!r}.")
    if not 1900 <= day.year <= 2200:
        abort(400, "as_of must be between the years 1900 and 2200.")
    return day
