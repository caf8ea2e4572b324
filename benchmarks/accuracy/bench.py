"""What the parts share: the options, the report, and fits made as `nowcast fit` makes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from benchmarks.accuracy.report import Report
from nowcast.compute.executor import Executor, Key
from nowcast.config.fitting import FitSettings
from nowcast.data.tables import Tables
from nowcast.hashing import identity
from nowcast.models.results import RunResult
from nowcast.models.running import FitTask
from nowcast.runs.from_files import tasks_by_date

DEFAULTS = FitSettings()


@dataclass
class Bench:
    executor: Executor
    data: Path
    model: str = "mobility_sir"
    seed: int = 0
    half: str | None = None  # of each real set's dates; None for both
    with_mobility_only: bool = False
    outbreaks: int = 10
    first_outbreak: int = 0
    steady_days: int = 3700
    steady_step: int = 8
    trend_sets: Sequence[str] | None = None  # None for all, as with `states`
    states: Sequence[str] | None = None
    charts: Path = Path(__file__).resolve().parents[1] / "output"
    report: Report = field(default_factory=Report)
    # By model, then by task, so that a fit which two parts use counts once.
    failures: dict[str, dict[str, str | None]] = field(default_factory=dict)

    def tasks(
        self,
        tables: Tables,
        days: Sequence[date],
        *,
        model: str | None = None,
        mobility_lag: int = 0,
        settings: FitSettings = DEFAULTS,
        samples: int = 0,
    ) -> dict[date, FitTask]:
        model = model or self.model
        return tasks_by_date(
            tables, days, settings, model=model, seed=self.seed, samples=samples, mobility_lag=mobility_lag
        )

    def fit(self, tasks: Iterable[tuple[Key, FitTask]]) -> dict[Key, RunResult]:
        results = {}
        for (key, name), result in self.executor.run(((key, identity(task)), task) for key, task in tasks):
            self.failures.setdefault(result.model, {})[name] = result.failure
            results[key] = result
        return results

    def halves(self, days: Sequence[date]) -> dict[str, Sequence[date]]:
        """The first entry holds every date that is fitted."""
        middle = len(days) // 2
        halves = {"all": days, "first half": days[:middle], "second half": days[middle:]}
        return {name: days for name, days in halves.items() if name.startswith(self.half or "")}
