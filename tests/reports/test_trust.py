from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from nowcast.alerts.rule import Change
from nowcast.reports.facts import facts
from nowcast.reports.mail import alert_text, digest_text
from nowcast.reports.sample import sample_summary
from nowcast.reports.trust import basis, past_warnings
from nowcast.store.warning_records import WarningRecord

DAY = date(2021, 3, 25)


@pytest.fixture(scope="module")
def summary():
    return sample_summary(DAY, datetime.now(UTC))


def resting_on(summary, parts, **details):
    result = replace(summary.chart_data.result, details={"rt_rests_on": parts, "unseen_days": [6], **details})
    return replace(summary, chart_data=replace(summary.chart_data, result=result))


def record(*outcomes):
    return WarningRecord("town", "cheap", DAY, date(2021, 1, 1), 0.755, *outcomes)


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ([0.2, 0.03, -0.03, 0], "This warning rests on the region's own cases."),
        ([0, 0.1, 0.12, 0], "This warning rests on the other regions and mobility."),
        (
            [-0.05, 0.2, 0.06, -0.1],
            "This warning rests mainly on mobility, and partly on the other regions. The evidence from"
            " this season in earlier years and the region's own cases speaks against it.",
        ),
        (
            [0.005, -0.02, 0, 0],
            "No single kind of evidence clearly supports this warning."
            " The evidence from mobility speaks against it.",
        ),
    ],
)
def test_the_basis_names_the_largest_parts_first_and_leaves_out_small_ones(summary, parts, said):
    assert basis(resting_on(summary, parts)) == said


@pytest.mark.parametrize("parts", [None, 0.1, [0.1], [0.1, float("nan"), 0, 0], [[0.1]] * 4])
def test_without_usable_parts_the_alert_says_what_it_can(summary, parts):
    text = alert_text(Change.OPENED, resting_on(summary, parts), None, 0).body
    assert "Basis" not in text
    assert "rests on cases alone" in text


def test_no_other_line_contradicts_the_basis(summary):
    def mobility(*parts, **details):
        return dict(facts(resting_on(summary, list(parts), **details)))["Mobility"]

    assert "alone" in mobility(0.2, 0, 0, 0)
    assert "alone" not in mobility(0.1, 0, 0.1, 0)
    assert "rests on" not in mobility(0.2, 0.1, -0.15, 0, rt_without_mobility=[0.8, 0.99, 1.2])


def test_the_basis_uses_the_word_of_the_series(summary):
    assert "own deaths" in basis(replace(resting_on(summary, [0.2, 0, 0, 0]), counts="deaths"))


def test_the_basis_is_given_only_on_a_day_with_a_warning(summary):
    summary = resting_on(summary, [0.0, 0.0, 0.3, 0.0])
    assert basis(replace(summary, run=replace(summary.run, above_one_probability=0.75)))
    assert basis(replace(summary, run=replace(summary.run, above_one_probability=0.74))) is None


def test_the_record_accounts_for_every_warning_and_says_what_one_is():
    assert past_warnings(record(9, 3, 8, 2)) == (
        "9 of 12 recent warnings of growth were right (75%). 8 more are waiting for later counts."
        " 2 more cannot be checked, because counts are missing or excluded."
        " A warning is a day from 2021-01-01 to 2021-03-25"
        " on which the chance that R_t > 1 was at least 75.5%."
    )
    assert past_warnings(record(0, 0, 0, 0)) is None


def test_a_digest_adds_up_the_records_of_listed_and_unlisted_regions(summary):
    one = replace(summary, chart_data=None, warning_record=record(3, 1, 2, 0))
    regions = [replace(one, name=f"county {n}", opened_on=None if n else DAY) for n in range(60)]
    text = digest_text(regions, html=True)
    for part in (" ".join(text.body.split()), text.html):
        assert "180 of 240 recent warnings of growth were right (75%). 120 more are waiting" in part
        assert part.count("3 of 4 past warnings right") == 1
        assert part.count("3 of 4 recent warnings") == 3
