"""The latest values, in Prometheus's format. What is unknown is left out, never 0."""

import gzip
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from time import monotonic

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily

from nowcast.config.root import Config
from nowcast.errors import NowcastError
from nowcast.models.results import Interval
from nowcast.service.exposition import gauge, labels_of, sample
from nowcast.service.skill_metrics import skill_metrics
from nowcast.store.database import Store
from nowcast.store.overview import LatestRuns, Overview, read_overview

_OF_RUNS = {
    "rt": "R_t on the as-of day: the median and 95% interval.",
    "rt_above_one_probability": "P(R_t > 1) on the as-of day.",
    "onsets": "Local onsets, by days after the as-of day: the median and 95% interval.",
    "last_success_timestamp_seconds": "When the published run finished.",
    "as_of_timestamp_seconds": "The start of the published run's as-of day.",
    "data_through_timestamp_seconds": "The start of the last day for which the published run had case data.",
    "fit_consecutive_failures": "Failed fits since the last one that was published.",
    "fit_cpu_seconds": "Processor time of the latest fit.",
}
_OF_HEALTH = {
    "alert_active": "1 while the region's alert is open.",
    "source_up": "1 if the source's latest pull succeeded.",
    "source_stale": "1 while the source keeps failing, or has stopped giving new data.",
    "source_consecutive_failures": "Failed pulls since the last good one.",
    "source_last_success_timestamp_seconds": "When the source was last pulled without an error.",
    "outbox_pending_messages": "Messages that are waiting to be sent.",
    "outbox_refused_messages": "Messages that were refused for good.",
    "outbox_oldest_pending_timestamp_seconds": "When the oldest waiting message was queued.",
    "open_problems": "Problems that need an operator.",
    "scheduler_last_progress_timestamp_seconds": "When this daemon last finished a tick, a pull or a fit.",
}
# Beyond this many runs, a scrape does not wait for the database while the daemon keeps a page ready.
_MOST_RUNS_ON_DEMAND = 50
_READY_SECONDS = 60

Sample = tuple[str, dict[str, str], float | date | None]


class MetricsPage:
    """Reads and formats a run only once, however often the page is written.

    Only what is configured now is shown: a region that was removed must not keep its last R_t for ever.
    """

    def __init__(self, config: Config, store: Store) -> None:
        self._config, self._store = config, store
        self._wanted = [(name, model) for name, region in config.regions.items() for model in region.models]
        self._lock = threading.Lock()
        self._ready: tuple[float, dict[bool, bytes]] | None = None
        self._overview: Overview | None = None
        self._lines: dict[tuple[str, str], tuple[LatestRuns, dict[str, str]]] = {}

    def render(self, last_progress: datetime | None = None, *, gzipped: bool = False) -> bytes:
        if (ready := self._ready) and monotonic() - ready[0] < _READY_SECONDS:
            return ready[1][gzipped]
        page = self._write(last_progress)
        return gzip.compress(page, 1) if gzipped else page

    def prepare(self, last_progress: datetime | None) -> None:
        """Writes a large page ahead of its scrape."""
        if len(self._wanted) > _MOST_RUNS_ON_DEMAND:
            ready = None
            # The next scrape then meets the error itself, and answers 503.
            with suppress(NowcastError):
                page = self._write(last_progress)
                ready = monotonic(), {False: page, True: gzip.compress(page, 1)}
            self._ready = ready

    def _write(self, last_progress: datetime | None) -> bytes:
        with self._lock:
            overview = self._overview = read_overview(self._store, self._overview)
            runs = [self._lines_of(key, overview.runs[key]) for key in self._wanted if key in overview.runs]
        parts = [
            gauge(name, text, [run[name] for run in runs if name in run]) for name, text in _OF_RUNS.items()
        ]
        parts.append(skill_metrics(self._config, self._store))
        return "".join(parts).encode() + generate_latest(_Health(self._config, overview, last_progress))

    def _lines_of(self, key: tuple[str, str], latest: LatestRuns) -> dict[str, str]:
        if key not in self._lines or self._lines[key][0] is not latest:
            self._lines[key] = latest, _run_lines(self._config, *key, latest)
        return self._lines[key][1]


def _run_lines(config: Config, region: str, model: str, latest: LatestRuns) -> dict[str, str]:
    labels = labels_of(region, model)
    values: dict[str, float | date | None] = {
        "fit_consecutive_failures": latest.failures,
        "fit_cpu_seconds": latest.attempted.cpu_seconds or None,  # a lost worker reports no time
    }
    lines = {}
    if run := latest.published:
        values |= {
            "last_success_timestamp_seconds": run.finished_at,
            "as_of_timestamp_seconds": run.as_of,
            "data_through_timestamp_seconds": run.data_through,
            "rt_above_one_probability": run.above_one_probability,
        }
        lines["rt"] = _bounds("rt", labels, run.rt) if run.rt else ""
        lines["onsets"] = "".join(
            _bounds("onsets", f'horizon_days="{horizon}",{labels}', onsets)
            for horizon, onsets in run.onsets.items()
        )
    for name, value in values.items():
        if value is not None:
            lines[name] = sample(name, labels, _number(config, value))
    return {name: text for name, text in lines.items() if text}


def _bounds(name: str, labels: str, interval: Interval) -> str:
    return "".join(
        sample(name, f'bound="{bound}",{labels}', value) for bound, value in vars(interval).items()
    )


def _number(config: Config, value: float | date) -> float:
    if isinstance(value, datetime):
        return value.timestamp()
    if isinstance(value, date):
        return datetime.combine(value, time(), config.zone).timestamp()
    return float(value)


@dataclass(frozen=True)
class _Health:
    config: Config
    overview: Overview
    last_progress: datetime | None

    def collect(self) -> Iterator[GaugeMetricFamily]:
        families = {name: GaugeMetricFamily(f"nowcast_{name}", text) for name, text in _OF_HEALTH.items()}
        for name, labels, value in self._samples():
            if value is not None:
                families[name].add_sample(f"nowcast_{name}", labels, _number(self.config, value))
        return (family for family in families.values() if family.samples)

    def _samples(self) -> Iterator[Sample]:
        overview = self.overview
        stale = {problem.subject for problem in overview.problems if problem.kind == "source"}
        for name in self.config.regions:
            if name in overview.alerts:
                yield "alert_active", {"region": name}, overview.alerts[name] is not None
        for name in self.config.sources:
            if source := overview.sources.get(name):
                yield "source_up", {"source": name}, source.error is None
                yield "source_stale", {"source": name}, name in stale
                yield "source_consecutive_failures", {"source": name}, source.failures
                yield "source_last_success_timestamp_seconds", {"source": name}, source.succeeded_at
        yield "outbox_pending_messages", {}, overview.outbox.pending
        yield "outbox_refused_messages", {}, overview.outbox.refused
        yield "outbox_oldest_pending_timestamp_seconds", {}, overview.outbox.oldest_pending_at
        yield "open_problems", {}, len(overview.problems)
        yield "scheduler_last_progress_timestamp_seconds", {}, self.last_progress
