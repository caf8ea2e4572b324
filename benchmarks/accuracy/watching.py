"""Follows simulated outbreaks day by day under the daemon's crossing rule."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from benchmarks.accuracy.bench import Bench
from benchmarks.scenarios import MOBILITY_LAG_DAYS, Scenario
from nowcast.alerts.rule import Change, Evidence, RecentCases, judge
from nowcast.config.region import Region
from nowcast.data.tables import Tables
from nowcast.models.results import RunResult
from nowcast.models.running import FitTask
from nowcast.store.alerts import AlertState

_REGION = Region()
NEAR_ALERT = 0.5


@dataclass
class Watch:
    """Days count from the scenario's change."""

    scenario: Scenario
    mobility: bool = True
    state: AlertState = field(default_factory=AlertState)
    alert_days: list[int] = field(default_factory=list)
    days_judged: int = 0  # those on which the model gave a usable P(R_t > 1)

    def date(self, day: int) -> date:
        return self.scenario.change_day + timedelta(day)

    def task(self, bench: Bench, day: int) -> FitTask:
        tables = self.scenario.simulation.tables
        tables = tables if self.mobility else Tables(cases=tables.cases)
        return bench.tasks(tables, [self.date(day)], mobility_lag=MOBILITY_LAG_DAYS)[self.date(day)]

    def see(self, day: int, task: FitTask, result: RunResult) -> None:
        evidence = Evidence(
            as_of=result.as_of,
            above_one_probability=result.above_one_probability,
            cases=RecentCases.of(task.data),
            data_through=result.as_of,
            fit_failed=result.failure is not None,
        )
        self.state, change = judge(self.state, evidence, _REGION.alert_opens_at, _REGION.alert_closes_at)
        self.days_judged += not result.failure and result.above_one_probability is not None
        if change is Change.OPENED:
            self.alert_days.append(day)


def follow(bench: Bench, watches: Sequence[Watch], days: range) -> None:
    """Fits one day of all the outbreaks at a time, so that no fit is made past an alert."""
    for day in days:
        tasks = {
            index: watch.task(bench, day)
            for index, watch in enumerate(watches)
            if not watch.alert_days and watch.date(day) <= watch.scenario.last_day
        }
        for index, result in bench.fit(tasks.items()).items():
            watches[index].see(day, tasks[index], result)


def follow_closely_if_near(bench: Bench, watch: Watch, days: range) -> float:
    """Fits one day in `bench.steady_step`, and those beside any that came near an alert.

    Returns the highest P(R_t > 1). A day that is passed over counts as judged if the fit before it was.
    """
    step = bench.steady_step
    tasks = {day: watch.task(bench, day) for day in days[::step]}
    results = bench.fit(tasks.items())
    near = [day for day, result in results.items() if (result.above_one_probability or 0) >= NEAR_ALERT]
    between = {day for day in days if day not in tasks and any(abs(day - each) < step for each in near)}
    tasks |= {day: watch.task(bench, day) for day in between}
    results |= bench.fit((day, tasks[day]) for day in sorted(between))
    for day in days:
        if day in results:
            judged = watch.days_judged
            watch.see(day, tasks[day], results[day])
            was_judged = watch.days_judged - judged
        else:
            watch.days_judged += was_judged
    return max(result.above_one_probability or 0 for result in results.values())
