import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.hub import weekly_sums
from benchmarks.accuracy.places import Place
from benchmarks.accuracy.real import quantile_average
from benchmarks.accuracy.report import Report
from benchmarks.accuracy.simulated import median_delay
from benchmarks.accuracy.trend import false_warnings
from benchmarks.accuracy.watching import follow_closely_if_near
from nowcast.compute import InProcessExecutor
from nowcast.models.results import Curve


def curve(first, value):
    horizons = np.arange(first, 7)
    values = np.full((len(horizons), 23), float(value))
    return Curve("onsets", "all", horizons, values[:, 0], values, samples=np.outer(horizons, [1, 10]))


def test_weekly_sums_end_at_their_horizon_and_keep_draws_apart():
    sums = weekly_sums(curve(-20, 0))
    assert sums[-1].tolist() == [-21, -210]
    assert sums[0].tolist() == [-70, -700]


def test_an_ensemble_averages_the_horizons_that_its_members_share():
    average = quantile_average([curve(-20, 10), curve(-2, 20)])
    assert average.horizons.tolist() == list(range(-2, 7))
    assert (average.quantiles == 15).all()


def test_an_alert_before_the_change_is_no_detection():
    watches = [SimpleNamespace(alert_days=days) for days in ([-1], [], [4])]
    assert median_delay(watches) == math.inf


def test_a_figure_that_could_not_be_measured_misses_its_target():
    report = Report()
    report.between("coverage", math.nan, low=0.9)
    assert not report.finish()


def test_false_warnings_are_counted_between_two_dates_and_silence_is_no_pass():
    dates = pd.Index(pd.date_range("2020-04-01", periods=5).date, name="reference_date")
    said = {"probability": [0.9, 0.9, 0.75, 0.7, np.nan], "above_one": [False, True, False, False, False]}
    assert false_warnings(pd.DataFrame(said, dates), dates[1], dates[4]) == 1
    assert math.isnan(false_warnings(pd.DataFrame(said, dates), dates[4], dates[4]))


@pytest.mark.parametrize("folder", ["hong-kong", "germany"])
def test_our_truth_is_the_one_that_the_peers_were_scored_on(shared_data, folder):
    place = Place(Bench(InProcessExecutor(), shared_data), folder)
    ours = place.scores({day: curve(-6, 0) for day in place.days})
    assert ours["truth"].to_dict() == place.peer("flat")["truth"].to_dict()


def test_an_alert_between_two_fitted_days_is_found_if_either_came_near():
    chances, seen = {4: 0.55, 6: 0.8}, []
    bench = SimpleNamespace(
        steady_step=4,
        fit=lambda tasks: {
            day: SimpleNamespace(above_one_probability=chances.get(day, 0.2)) for day, _ in tasks
        },
    )
    watch = SimpleNamespace(days_judged=0, task=lambda *_: None, see=lambda day, *_: seen.append(day))
    assert follow_closely_if_near(bench, watch, range(16)) == 0.8
    assert seen == [*range(9), 12]
