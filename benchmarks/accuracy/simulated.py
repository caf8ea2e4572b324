"""How soon alerts come, how often they are false, and how right today's R_t is, where the truth is known."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.stats import chi2

from benchmarks import scenarios
from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.watching import Watch, follow, follow_closely_if_near

LEAST_OUTBREAKS = 10
# No alert in a shorter time says little of the yearly rate.
LEAST_YEARS = 10
# Days count from the first on which R differs. The rise lasts 28.
RISE_DAYS = range(-2, 28)
SWING_DAYS = range(-2, 21)
RT_DAYS = range(0, 56, 4)


def rise(bench: Bench) -> None:
    delays, errors = {}, {}
    for mobility in [True] if bench.with_mobility_only else [True, False]:
        title = f"R rises with mobility, fitted {'with' if mobility else 'without'} it"
        watches = _watches(bench, scenarios.mobility_rise, mobility)
        delays[mobility] = _alert_delay(bench, title, watches)
        errors[mobility] = _rt_accuracy(bench, title, watches)
    report, (error, coverage) = bench.report, errors[True]
    report.between("Rise with mobility: median days to the alert", delays[True], high=5)
    report.between("Rise and fall: mean absolute error of today's R_t", error, high=0.13)
    report.between("Rise and fall: 95% coverage of today's R_t", coverage, low=0.85)
    if False in delays:
        sooner, ratio = delays[True] < delays[False], error / errors[False][0]
        report.target(
            "Rise: days to the alert on cases alone", "more than with mobility", delays[False], sooner
        )
        report.target("Rise and fall: R_t's error with mobility over without", "under 1", ratio, ratio < 1)


def silent(bench: Bench) -> None:
    delay = _alert_delay(bench, "R rises and mobility does not", _watches(bench, scenarios.silent_rise))
    bench.report.between("Rise without mobility: median days to the alert", delay, high=18)


def swings(bench: Bench) -> None:
    watches = _watches(bench, scenarios.idle_swings)
    follow(bench, watches, SWING_DAYS)
    _alerts_table(bench, f"Mobility swings to no effect, followed to day {SWING_DAYS[-1]}", watches)
    alerted = sum(bool(watch.alert_days) for watch in watches)
    met = alerted < len(watches) / 2 and all(watch.days_judged for watch in watches)
    figure = f"{alerted} of {len(watches)}"
    bench.report.target("Idle swings: outbreaks with an alert", "none in the median outbreak", figure, met)


def steady(bench: Bench) -> None:
    count = max(bench.outbreaks, math.ceil(bench.steady_days / 365))
    watches = [Watch(scenarios.steady(bench.first_outbreak + index)) for index in range(count)]
    days = range(math.ceil(bench.steady_days / count))
    highest = max(follow_closely_if_near(bench, watch, days) for watch in watches)
    bench.report.note(f"The highest P(R_t > 1) with R under 1 was {highest:.2f}.")
    _alerts_table(bench, "R stays between 0.8 and 0.9", watches)
    alerts = sum(len(watch.alert_days) for watch in watches)
    years = sum(watch.days_judged for watch in watches) / 365
    rate, upper = (
        each / years if years else math.nan for each in (alerts, chi2.ppf(0.95, 2 * alerts + 2) / 2)
    )
    figure = f"{rate:.2f} ({alerts} in {years:.2f} region-years; 95% upper bound {upper:.1f})"
    target = f"under 0.5, in {LEAST_YEARS} region-years or more"
    bench.report.target(
        "Steady: false alerts a region-year", target, figure, rate < 0.5 and years >= LEAST_YEARS
    )


def _watches(bench: Bench, build: Callable[[int], scenarios.Scenario], mobility: bool = True) -> list[Watch]:
    return [Watch(build(bench.first_outbreak + index), mobility) for index in range(bench.outbreaks)]


def _alert_delay(bench: Bench, title: str, watches: Sequence[Watch]) -> float:
    follow(bench, watches, RISE_DAYS)
    _alerts_table(bench, title, watches)
    return median_delay(watches)


def median_delay(watches: Sequence[Watch]) -> float:
    """An alert that came before the change is a false one, and counts as never."""
    firsts = [watch.alert_days[0] if watch.alert_days else math.inf for watch in watches]
    return float(np.median([day if day >= 0 else math.inf for day in firsts]))


def _alerts_table(bench: Bench, title: str, watches: Sequence[Watch]) -> None:
    bench.report.table(
        f"{title}: alerts",
        ["Outbreak", *(str(bench.first_outbreak + index) for index in range(len(watches)))],
        [
            [
                "Local reports a day",
                *(round(w.task(bench, 0).data.local.reports[-7:].sum() / 7) for w in watches),
            ],
            ["Days judged", *(watch.days_judged for watch in watches)],
            ["Alert on day", *(", ".join(map(str, watch.alert_days)) or "none" for watch in watches)],
        ],
    )


def _rt_accuracy(bench: Bench, title: str, watches: Sequence[Watch]) -> tuple[float, float]:
    """The medians, over outbreaks, of the mean absolute error and the coverage."""
    tasks = (((index, day), watch.task(bench, day)) for index, watch in enumerate(watches) for day in RT_DAYS)
    rows = []
    for (index, day), result in bench.fit(tasks).items():
        truth, found = watches[index].scenario.true_rt(result.as_of), result.rt_today
        median, covered = (found.median, found.lower <= truth <= found.upper) if found else (math.nan, False)
        rows.append((index, day, truth, median, abs(median - truth), float(covered)))
    days = pd.DataFrame(rows, columns=["outbreak", "day", "True R_t", "Estimate", "Error", "In 95%"])
    means = days.drop(columns="outbreak").groupby("day").mean().T
    table = ([name, *(f"{value:.2f}" for value in values)] for name, values in means.iterrows())
    bench.report.table(f"{title}: today's R_t, mean of the outbreaks", ["Day", *map(str, RT_DAYS)], table)
    error, coverage = days.groupby("outbreak")[["Error", "In 95%"]].mean().median()
    bench.report.note(
        f"Median outbreak: error {error:.3f}, coverage {coverage:.2f}."
        f" Days with no estimate, which count as not covered: {days['Estimate'].isna().sum()} of {len(days)}."
    )
    return float(error), float(coverage)
