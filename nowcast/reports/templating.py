"""The Jinja environment that mail and the status page share. Templates named *.html.j2 escape every value."""

import re
from datetime import timedelta

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup, escape

from nowcast.alerts import rule
from nowcast.epi.trend import Trend
from nowcast.models.running import MIN_RECENT_REPORTS, RECENT_DAYS
from nowcast.reports import wording
from nowcast.reports.facts import expected, facts, next_days, not_listed, why_none
from nowcast.reports.summary import NO_NEW_ESTIMATE, common_counts, tally
from nowcast.reports.trust import pooled_warnings, warnings_right
from nowcast.reports.weeks import estimated_weeks

# A sign, a colour dark enough for text, and its tint.
_STYLES = {
    Trend.GROWING: ("▲", "#a83e00", "#fdeee4"),
    Trend.LIKELY_GROWING: ("△", "#a83e00", "#fef6f0"),
    Trend.NOT_CHANGING: ("◆", "#3d4854", "#f1f3f5"),
    Trend.LIKELY_DECLINING: ("▽", "#005c91", "#f1f8fc"),
    Trend.DECLINING: ("▼", "#005c91", "#e4f1f9"),
    Trend.NOT_ESTIMATED: ("○", "#56616e", "#f1f3f5"),
    NO_NEW_ESTIMATE: ("?", "#6f4e00", "#fff3cf"),
}


def environment(package: str) -> Environment:
    """Loads that package's templates, with the shared filters."""
    templates = Environment(
        loader=PackageLoader(package),
        undefined=StrictUndefined,
        autoescape=select_autoescape(["html.j2"]),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        ratio=wording.ratio,
        cases=wording.count,
        chance=wording.chance,
        one_line=wording.one_line,
        plural=wording.plural,
        long_date=wording.long_date,
        short_date=wording.short_date,
        in_subject=wording.in_subject,
        why_none=why_none,
        typeset=_typeset,
        not_listed=not_listed,
        pooled_warnings=pooled_warnings,
        warnings_right=warnings_right,
        first_of=wording.first_of,
    )
    templates.globals.update(
        timedelta=timedelta,
        min_cases=MIN_RECENT_REPORTS,
        recent_days=RECENT_DAYS,
        quiet_days=rule.QUIET_DAYS,
        facts=facts,
        next_days=next_days,
        expected=expected,
        estimated_weeks=estimated_weeks,
        common_counts=common_counts,
        tally=tally,
        styles=_STYLES,
    )
    return templates


def _typeset(text: str) -> Markup:
    """For HTML: R_t gets its subscript, and a date an element that keeps it on one line."""
    safe = str(escape(wording.one_line(text))).replace("R_t", "R<sub>t</sub>")
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", safe))
