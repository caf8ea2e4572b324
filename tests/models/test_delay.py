import numpy as np
import pytest

from nowcast.config.fitting import Duration
from nowcast.epi.distributions import daily_probabilities, delay_matrix
from nowcast.epi.weekdays import closed_days, weekday_factors
from nowcast.models.observation.delay import fit_reporting_delay

DAYS, LONGEST = 70, 30
PRIOR = daily_probabilities(Duration(mean=4.3, sd=3.2))
SEEN = np.ones(DAYS, dtype=bool)
OPEN = np.zeros(DAYS + 6 + LONGEST, dtype=bool)


def triangle_of(probabilities, daily_cases):
    counts = np.random.default_rng(0).multinomial(daily_cases, probabilities, DAYS)
    return counts * (np.add.outer(np.arange(DAYS), np.arange(LONGEST + 1)) < DAYS).astype(float)


def test_a_delay_unlike_the_prior_is_recovered_from_a_truncated_triangle():
    truth = daily_probabilities(Duration(mean=9, sd=4), longest=LONGEST)
    delay = fit_reporting_delay(triangle_of(truth, 300), SEEN, OPEN, PRIOR, 6)
    np.testing.assert_allclose(delay.completeness[::-1][: LONGEST + 1], truth.cumsum(), atol=0.06)


def test_the_prior_serves_without_any_report_dates():
    delay = fit_reporting_delay(np.zeros((DAYS, LONGEST + 1)), ~SEEN, OPEN, PRIOR, 6)
    np.testing.assert_allclose(delay.completeness[::-1][:15], PRIOR.cumsum()[:15], atol=0.03)


def test_more_cases_make_completeness_more_certain():
    truth = daily_probabilities(Duration(mean=4, sd=3), longest=LONGEST)
    few, many = (fit_reporting_delay(triangle_of(truth, n), SEEN, OPEN, PRIOR, 6) for n in (2, 500))
    assert many.logit_covariance[-3, -3] < few.logit_covariance[-3, -3] / 2


def test_closed_weekends_are_expected_again():
    closed = closed_days(np.tile([30.0, 30, 30, 30, 30, 0, 0], 10), SEEN, 7)
    assert list(np.flatnonzero(closed[-14:])) == [5, 6, 12, 13]


@pytest.mark.parametrize("reports", [[1, 0] * 35, [30] * 60 + [0] * 10], ids=["chance", "the end"])
def test_other_silences_are_no_closures(reports):
    assert not closed_days(np.array(reports, dtype=float), SEEN, 7).any()


def test_a_weekly_pattern_is_found_beneath_growth():
    pattern = np.array([1.4, 1.1, 1, 1, 1, 0.8, 0.7])
    counts = np.random.default_rng(0).poisson(200 * 1.03 ** np.arange(DAYS) * np.tile(pattern, 10))
    np.testing.assert_allclose(weekday_factors(counts.astype(float), np.ones(DAYS)), pattern, atol=0.05)


def test_one_burst_is_no_weekly_pattern():
    counts = np.full(DAYS, 5.0)
    counts[60] = 40
    np.testing.assert_allclose(weekday_factors(counts, np.ones(DAYS)), 1)


def test_a_delay_matrix_convolves():
    values = np.random.default_rng(0).random(40)
    np.testing.assert_allclose(delay_matrix(PRIOR, 40) @ values, np.convolve(values, PRIOR)[:40])
