"""The latest values, in Prometheus's text format. What is unknown is left out, never 0.

Thousands of regions make 100,000 lines, which the client library takes over a second to write. So the lines
are written here, and those of a run only once.
"""

import gzip
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from time import monotonic

from nowcast.config.root import Config
from nowcast.errors import NowcastError
from nowcast.models.results import Interval
from nowcast.store.database import Store
from nowcast.store.overview import LatestRuns, Overview, read_overview
from nowcast.store.skill import read_skill
from nowcast.store.warning_records import last_warning_records

_OF_RUNS = {
    "rt": "R_t on the as-of day: the median and 95% interval.",
    "rt_above_one_probability": "P(R_t > 1) on the as-of day.",
    "onsets": "Local onsets, by days after the as-of day: the median and 95% interval.",
    "weekly_counts": "Weekly counts, by weeks after the newest published one: the median and 95% interval.",
    "newest_week_timestamp_seconds": "The start of the last day of the newest published week.",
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
_Value = tuple[str, str, float | None]  # with its metric and its labels
_OF_SKILL = {
    "skill_runs": "Recent runs whose predictions have been scored.",
    "skill_relative_log_wis": "Recent log WIS over a flat line's; below 1 is better.",
    "skill_mobility_relative_log_wis": (
        "Recent log WIS with mobility over that without; below 1, mobility helps."
    ),
    "skill_coverage_ratio": "The share of recent counts that fell inside the predicted interval.",
}
_OF_WARNINGS = {
    "skill_warnings": "Recent days with P(R_t > 1) at or above the alert threshold, by how they turned out.",
    "skill_warnings_right_ratio": "The share of the scored recent warnings that were right.",
}
_LABEL_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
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
            _gauge(name, text, [run[name] for run in runs if name in run]) for name, text in _OF_RUNS.items()
        ]
        parts.append(_skill_metrics(self._config, self._store))
        parts.append(_warning_metrics(self._config, self._store))
        return "".join([*parts, _health_metrics(self._config, overview, last_progress)]).encode()

    def _lines_of(self, key: tuple[str, str], latest: LatestRuns) -> dict[str, str]:
        if key not in self._lines or self._lines[key][0] is not latest:
            self._lines[key] = latest, _run_lines(self._config, *key, latest)
        return self._lines[key][1]


def _run_lines(config: Config, region: str, model: str, latest: LatestRuns) -> dict[str, str]:
    labels = _labels(model=model, region=region)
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
            "newest_week_timestamp_seconds": run.newest_week,
            "rt_above_one_probability": run.above_one_probability,
        }
        lines["rt"] = _bounds("rt", labels, run.rt) if run.rt else ""
        lines["onsets"] = "".join(
            _bounds("onsets", f'horizon_days="{horizon}",{labels}', onsets)
            for horizon, onsets in run.onsets.items()
        )
        lines["weekly_counts"] = "".join(
            _bounds("weekly_counts", f'horizon_weeks="{weeks}",{labels}', count)
            for weeks, count in run.weekly_counts.items()
        )
    for name, value in values.items():
        if value is not None:
            lines[name] = _sample(name, labels, _number(config, value))
    return {name: text for name, text in lines.items() if text}


def _bounds(name: str, labels: str, interval: Interval) -> str:
    return "".join(
        _sample(name, f'bound="{bound}",{labels}', value) for bound, value in vars(interval).items()
    )


def _number(config: Config, value: float | date) -> float:
    if isinstance(value, datetime):
        return value.timestamp()
    if isinstance(value, date):
        return datetime.combine(value, time(), config.zone).timestamp()
    return float(value)


def _health_metrics(config: Config, overview: Overview, last_progress: datetime | None) -> str:
    lines: dict[str, list[str]] = {name: [] for name in _OF_HEALTH}
    for name, labels, value in _health_samples(config, overview, last_progress):
        if value is not None:
            lines[name].append(_sample(name, _labels(**labels), _number(config, value)))
    return "".join(_gauge(name, description, lines[name]) for name, description in _OF_HEALTH.items())


def _health_samples(config: Config, overview: Overview, last_progress: datetime | None) -> Iterator[Sample]:
    stale = {problem.subject for problem in overview.problems if problem.kind == "source"}
    for name in config.regions:
        if name in overview.alerts:
            yield "alert_active", {"region": name}, overview.alerts[name] is not None
    for name in config.sources:
        if source := overview.sources.get(name):
            yield "source_up", {"source": name}, source.error is None
            yield "source_stale", {"source": name}, name in stale
            yield "source_consecutive_failures", {"source": name}, source.failures
            yield "source_last_success_timestamp_seconds", {"source": name}, source.succeeded_at
    yield "outbox_pending_messages", {}, overview.outbox.pending
    yield "outbox_refused_messages", {}, overview.outbox.refused
    yield "outbox_oldest_pending_timestamp_seconds", {}, overview.outbox.oldest_pending_at
    yield "open_problems", {}, len(overview.problems)
    yield "scheduler_last_progress_timestamp_seconds", {}, last_progress


def _skill_metrics(config: Config, store: Store) -> str:
    regions = config.regions
    with store.reading() as db:
        rows = [r for r in read_skill(db) if r.region in regions and r.model in regions[r.region].models]
    values: list[_Value] = []
    for row in rows:
        labels = _labels(kind=row.kind, model=row.model, region=row.region)
        values += [
            ("skill_runs", labels, row.runs),
            ("skill_relative_log_wis", labels, row.relative_log_wis),
            ("skill_mobility_relative_log_wis", labels, row.mobility_relative_log_wis),
            ("skill_coverage_ratio", f'interval="50",{labels}', row.coverage_50),
            ("skill_coverage_ratio", f'interval="95",{labels}', row.coverage_95),
        ]
    return _gauges(_OF_SKILL, values)


def _warning_metrics(config: Config, store: Store) -> str:
    with store.reading() as db:
        records = last_warning_records(db, config.regions)
    values: list[_Value] = []
    for region, settings in config.regions.items():
        if (record := records.get((region, settings.models[0]))) is None:
            continue
        labels = _labels(model=record.model, region=region)
        values += [
            ("skill_warnings", f'outcome="right",{labels}', record.right_days),
            ("skill_warnings", f'outcome="wrong",{labels}', record.wrong_days),
            ("skill_warnings", f'outcome="waiting",{labels}', record.waiting_days),
            ("skill_warnings", f'outcome="unknown",{labels}', record.unknown_days),
            ("skill_warnings_right_ratio", labels, record.share_right),
        ]
    return _gauges(_OF_WARNINGS, values)


def _gauges(descriptions: dict[str, str], values: list[_Value]) -> str:
    """A value of None has no sample."""
    samples: dict[str, list[str]] = {name: [] for name in descriptions}
    for name, labels, value in values:
        if value is not None:
            samples[name].append(_sample(name, labels, value))
    return "".join(_gauge(name, description, samples[name]) for name, description in descriptions.items())


def _labels(**labels: str) -> str:
    return ",".join(f'{name}="{value.translate(_LABEL_ESCAPES)}"' for name, value in labels.items())


def _sample(name: str, labels: str, value: float) -> str:
    return f"nowcast_{name}{{{labels}}} {float(value)}\n" if labels else f"nowcast_{name} {float(value)}\n"


def _gauge(name: str, description: str, samples: Sequence[str]) -> str:
    """Nothing, if it has no samples."""
    heading = f"# HELP nowcast_{name} {description}\n# TYPE nowcast_{name} gauge\n"
    return heading + "".join(samples) if samples else ""
