"""Why we think so: the sentences that both parts of a mail, and the status page, give under an estimate."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from nowcast.config.fitting import Counts
from nowcast.data.periods import State
from nowcast.epi.trend import Trend, trend_of
from nowcast.models.protocol import FORECAST_DAYS, ModelInput
from nowcast.models.results import Curve, Interval
from nowcast.models.running import RECENT_DAYS
from nowcast.reports import wording
from nowcast.reports.charts.data import ChartData, DatedCurve
from nowcast.reports.summary import RegionSummary, tally
from nowcast.reports.trust import basis, past_warnings, rt_parts
from nowcast.reports.weeks import published_weeks
from nowcast.store.summaries import RunSummary

_DIRECTIONS = {Trend.GROWING: 1, Trend.LIKELY_GROWING: 1, Trend.LIKELY_DECLINING: -1, Trend.DECLINING: -1}
# By how far apart two models' directions are.
_AGREEMENT = ("agrees", "partly agrees", "disagrees")


def facts(summary: RegionSummary) -> list[tuple[str, str]]:
    """The sentences under an estimate, each with its label. There are none without a run of that day."""
    run, chart_data = summary.current, summary.chart_data
    if run is None:
        return []
    found = {
        "Basis": basis(summary),
        "Past warnings": past_warnings(summary.warning_record),
        "Change": _change(run, summary.previous),
        "Mobility": _mobility(summary, run, chart_data) if chart_data else None,
        "Models": _models(summary, chart_data) if chart_data else None,
        summary.counts.capitalize(): _cases(run, chart_data),
        "Record": " ".join(summary.track_record),
        "Notes": " ".join(map(wording.sentence, run.notes)),
    }
    return [(label, wording.one_line(text)) for label, text in found.items() if text]


def expected(
    run: RunSummary, chart_data: ChartData | None, counts: Counts
) -> tuple[str, dict[int, Interval]]:
    """The kind of day that the nowcast and forecast count by, and their counts by horizon."""
    if not (chart_data and chart_data.by_report):
        return wording.event_of(counts), run.onsets
    curve, horizons = chart_data.predicted(), range(1, FORECAST_DAYS + 1)
    return "report", {horizon: found for horizon in horizons if curve and (found := curve.interval(horizon))}


def why_none(summary: RegionSummary) -> str:
    """What stands in the place of R_t."""
    if summary.current:
        return (
            f"R_t is not estimated: {summary.current.not_estimated or 'the model gives none for this day'}."
        )
    text = f"There is no estimate as of {summary.as_of}."
    if last := summary.run:
        age = wording.plural((summary.as_of - last.as_of).days, "day")
        said = f"R_t {wording.ratio(last.rt)}" if last.rt else "not estimated"
        text += f" The last one is {age} old: {said} as of {last.as_of}."
    return text


def not_listed(regions: Sequence[RegionSummary]) -> str:
    """What a digest says of the regions that it has no room for."""
    states = ", ".join(f"{count} {state}" for state, count in tally(regions).items())
    alerts, warned = (
        sum(bool(summary.opened_on) for summary in regions),
        sum(bool(summary.warnings) for summary in regions),
    )
    return (
        f"And {len(regions):,} more: {states}. Of these, {alerts} have an open alert and {warned} a warning."
    )


def next_days(run: RunSummary) -> list[tuple[str, str]]:
    """The daily forecast as one more labelled line, for a mail that gives its table to the weeks."""
    days = {run.as_of + timedelta(days=ahead): count for ahead, count in run.onsets.items() if ahead > 0}
    if not (run.newest_week and days):
        return []
    counts = "; ".join(f"{day:%a} {wording.count(days[day])}" for day in sorted(days))
    return [("By day", f"Forecast from {wording.short_date(min(days))}: {counts}.")]


def _change(run: RunSummary, previous: RunSummary | None) -> str | None:
    if not (run.rt and previous):
        return None
    when = "the day before" if (run.as_of - previous.as_of).days == 1 else f"as of {previous.as_of}"
    if not previous.rt:
        return f"R_t was not estimated {when}."
    step = _step(previous.rt.median, run.rt.median)
    moved = f"{'Up' if step > 0 else 'Down'} {abs(step):.2f} from" if step else "Unchanged from"
    return f"{moved} {previous.rt.median:.2f} {when} ({previous.trend})."


def _mobility(summary: RegionSummary, run: RunSummary, chart_data: ChartData) -> str | None:
    if not run.rt:
        return None
    unseen, counts = chart_data.unseen_days, chart_data.counts
    blind = (
        f"{counts.capitalize()} cannot yet show the last {wording.plural(unseen, 'day')}." if unseen else ""
    )
    if without := chart_data.rt_without_mobility:
        step = _step(without.median, run.rt.median)
        effect = (
            f"{'raises' if step > 0 else 'lowers'} R_t by {abs(step):.2f}" if step else "leaves R_t as it is"
        )
        # The basis has weighed mobility against all the other evidence, so it has the last word.
        is_decisive = (without.median > 1) != (run.rt.median > 1) and not basis(summary)
        decisive = " So the direction rests on mobility." if is_decisive else ""
        return (
            f"{blind} Recent mobility {effect}; without it, R_t would be {wording.ratio(without)}.{decisive}"
        )
    # A weekly R_t may also rest on other regions and earlier seasons.
    if run.newest_week:
        return None
    other_evidence = list(rt_parts(summary).values())[1:]
    alone = "" if any(other_evidence) else f", so R_t rests on {counts} alone"
    if unseen:
        return f"None is used{alone}. {blind}"
    return f"There is none{alone}." if chart_data.data and not chart_data.data.mobility else None


def _models(summary: RegionSummary, chart_data: ChartData) -> str | None:
    ours = chart_data.result.curve("rt")
    if not (ours and chart_data.result.rt_today):
        return None
    others = (model for model in summary.settings.models if model != chart_data.result.model)
    return " ".join(
        _compare(DatedCurve(summary.as_of, ours), chart_data.other_rt.get(each), each) for each in others
    )


def _compare(ours: DatedCurve, theirs: DatedCurve | None, model: str) -> str:
    """On the last day that both speak for. Agreement about the past must not read as support for today."""
    older = (ours.as_of - theirs.as_of).days if theirs else 0
    shared = np.intersect1d(ours.curve.horizons, theirs.curve.horizons - older if theirs else [])
    if theirs is None or not (shared <= 0).any():
        return f"{model} has no recent R_t to compare with."
    horizon = int(shared[shared <= 0].max())
    our_way, our_rt = _reading(ours.curve, horizon)
    their_way, their_rt = _reading(theirs.curve, horizon + older)
    name = f"{model} (as of {theirs.as_of})" if older else model
    verdict = _AGREEMENT[abs(our_way - their_way)]
    if horizon == 0:
        return f"{name} {verdict}: {their_rt}."
    return (
        f"{name} cannot check the last {wording.plural(-horizon, 'day')}."
        f" For {ours.as_of + timedelta(days=horizon)} it {verdict}: {their_rt} against {our_rt}."
    )


def _reading(rt: Curve, horizon: int) -> tuple[int, str]:
    interval = rt.interval(horizon)
    assert interval and rt.at_most_one is not None
    trend = trend_of(1 - rt.at_most_one[rt.horizons == horizon][0])
    return _DIRECTIONS.get(trend, 0), wording.ratio(interval)


def _cases(run: RunSummary, chart_data: ChartData | None) -> str | None:
    if run.newest_week:
        return _last_weeks(chart_data.data) if chart_data and chart_data.data else None
    counts = [f"{run.recent_cases:,} local"]
    if chart_data and (data := chart_data.data):
        published = data.report_states != State.NOT_PUBLISHED
        imported, linked = (
            each.reports[published][-RECENT_DAYS:].sum() for each in (data.imported, data.import_linked)
        )
        counts.append(f"{imported:,.0f} imported" if imported else "none marked as imported")
        counts += [f"{linked:,.0f} linked to imports"] if linked else []
    through = run.data_through or run.as_of
    days = (
        f"the last {RECENT_DAYS} days" if through >= run.as_of else f"the last {RECENT_DAYS} days with data"
    )
    return f"Reported in {days}: {', '.join(counts)}."


def _last_weeks(data: ModelInput) -> str:
    weeks = list(published_weeks(data).items())[:-3:-1]
    published = [f"{count:,} for the week ending {wording.short_date(day)}" for day, count in weeks]
    text = f"Published so far: {', after '.join(published)}." if published else ""
    imported, linked = (
        each.onsets[data.onsets_published][-RECENT_DAYS:].sum()
        for each in (data.imported, data.import_linked)
    )
    if imported or linked:
        text += (
            f" These are local. The last {RECENT_DAYS} days with data also had {imported:,.0f} imported"
            f" and {linked:,.0f} linked to imports."
        )
    return text


def _step(before: float, after: float) -> float:
    """Between the figures as they are printed, so that the reader's own subtraction agrees."""
    return round(round(after, 2) - round(before, 2), 2)
