"""The account of growth, from counts alone: no model is sampled."""

from dataclasses import replace

import numpy as np
import pytest

from nowcast.models.growth.daily import Course, outlook
from nowcast.models.growth.expectation import expected_growth
from nowcast.models.growth.regression import Basis, Belief, Term, regress
from nowcast.models.growth.terms import Mobility
from nowcast.models.protocol import PooledReports
from tests.support.model_inputs import input_of, reported_cases

DAYS = 120
# Waves a month long, so that no history passes for a calm.
WAVES = 100 * np.exp(0.5 * np.sin(np.arange(DAYS) / 4.5) * (np.arange(DAYS) < 85))


def then(weekly_growth, days=21, before=WAVES):
    return before * np.exp(weekly_growth * np.maximum(np.arange(DAYS) - (DAYS - days), 0) / 7)


def stepped(change, days_ago, elasticity=1.5):
    day = np.arange(DAYS)
    return Mobility(change * (day >= DAYS - days_ago), elasticity)


def expected(cases, mobility=None, parent=None):
    data = input_of(reported_cases(np.random.default_rng(0).poisson(cases)))
    if parent is not None:
        data = replace(data, pool=PooledReports(parent[-data.days :], np.empty((0, data.days))))
    mobility = mobility or stepped(0, 0)
    return expected_growth(data, cases, 4, replace(mobility, log_level=mobility.log_level[-data.days :]))


def test_growth_goes_on_in_part_and_fast_growth_in_no_greater_part():
    fall, none, rise, fast = (expected(then(rate)).parts.sum() for rate in (-0.3, 0, 0.3, 0.7))
    assert -0.3 < fall < -0.05 < none < 0.05 < rise < 0.3
    assert 0 < fast / 0.7 < rise / 0.3


def test_falling_mobility_ends_a_rise():
    assert expected(then(0.4), stepped(-0.4, 14)).parts.sum() < 0 < expected(then(0.4)).parts.sum()


def test_low_mobility_stops_counting_once_cases_have_grown_in_spite_of_it():
    low = stepped(-0.5, 60)
    assert expected(then(0), low).parts[Basis.MOBILITY] < -0.05
    assert expected(then(0.4), low).parts[Basis.MOBILITY] == pytest.approx(0, abs=0.01)


def test_mobility_that_the_model_found_useless_counts_for_nothing():
    assert expected(then(0), stepped(-0.5, 60, elasticity=0)).parts[Basis.MOBILITY] == 0


def test_a_holiday_dip_does_not_make_usual_mobility_look_high():
    dip = Mobility(-0.7 * np.isin(np.arange(DAYS), range(50, 60)), 1.5)
    assert expected(then(0), dip).parts[Basis.MOBILITY] == pytest.approx(0, abs=0.005)


def test_a_rise_lasts_longer_if_the_parent_shares_it():
    alone, shared = expected(then(0.3)), expected(then(0.3), parent=50 * then(0.3))
    assert alone.parts[Basis.OTHER_REGIONS] == 0 < shared.parts[Basis.OTHER_REGIONS]
    assert alone.halfway < 0 < shared.halfway


@pytest.mark.parametrize(("late", "share"), [(4, 1), (12, 0)])
def test_a_late_parent_is_read_as_it_last_stood_or_else_not_at_all(late, share):
    parent = 5000 * np.exp(0.2 * np.arange(DAYS) / 7)
    whole, cut = (
        expected(then(0), parent=each).parts[Basis.OTHER_REGIONS]
        for each in (parent, np.append(parent[:-late], [np.nan] * late))
    )
    assert whole > 0.02
    assert cut == pytest.approx(share * whole, abs=0.01)


def test_only_growth_that_has_simply_gone_on_is_a_calm():
    assert expected(then(-0.2, DAYS, before=5000)).calm > 0.9
    assert expected(then(0)).calm < 0.01


def test_the_regression_keeps_its_prior_without_history_and_leaves_it_with_enough():
    values = np.random.default_rng(0).normal(size=(1, 400))

    def coefficient(known):
        change = np.where(np.arange(400) < known, 0.8 * values, np.nan)
        beliefs = Belief(0.04, 2), Belief(1, 2)
        fit = regress({"x": Term(values, 0.2, 0.1)}, change, np.ones(400), np.zeros_like, *beliefs)
        return fit.coefficients["x"]

    assert coefficient(0) == 0.2
    assert coefficient(400) == pytest.approx(0.8, abs=0.01)


def test_the_infections_obey_the_published_r_t_and_what_cases_show_stays():
    rng, days = np.random.default_rng(0), DAYS + 6
    generation = sum(np.eye(days, k=-lag) for lag in (4, 5, 6)) / 3
    rt, infections = 1.5 * rng.lognormal(0, 0.05, (200, 1)) ** (np.arange(days) > 100), np.ones((200, days))
    rt[:, :100] = 1
    outside = np.full((200, days), 0.5)
    for day in range(days):
        infections[:, day] = rt[:, day] * (infections @ generation[day] + outside[:, day])
    course = Course(rt, infections, outside, generation, np.eye(days), 4, unseen_days=9)

    factor = outlook(input_of(reported_cases(WAVES)), course, rng).rt_factor
    moved = infections * course.infections_under(factor)
    np.testing.assert_allclose(moved, rt * factor * (moved @ generation.T + outside))
    assert (factor[:, : DAYS - 9] == 1).all()
    assert 1 < np.median((rt * factor)[:, DAYS - 1]) < 1.3
