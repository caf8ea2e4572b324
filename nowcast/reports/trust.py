"""How far to trust a warning of growth: what it rests on, and how the earlier ones turned out."""

from collections.abc import Iterable, Sequence
from math import isfinite

from nowcast.reports.summary import RegionSummary
from nowcast.reports.wording import plural
from nowcast.store.warning_records import WarningRecord

# In the order of the detail `rt_rests_on`, which holds what each adds to today's log R_t.
_EVIDENCE = ("the region's own {counts}", "mobility", "the other regions", "this season in earlier years")
# A part is left out if it moves R_t by under 1%, or is small beside the largest that points to growth.
_LEAST_PART, _LEAST_SHARE = 0.01, 0.2
_MAIN_SHARE = 2 / 3


def rt_parts(summary: RegionSummary) -> dict[str, float]:
    """What each kind of evidence adds to the day's log R_t, by its name. Empty if the model does not say."""
    parts = summary.chart_data.result.details.get("rt_rests_on") if summary.chart_data else None
    # A plug-in may store anything, and no fault in it may cost an alert.
    if not (isinstance(parts, list) and len(parts) == len(_EVIDENCE)):
        return {}
    if not all(isinstance(part, int | float) and isfinite(part) for part in parts):
        return {}
    return {name.format(counts=summary.counts): part for name, part in zip(_EVIDENCE, parts, strict=True)}


def basis(summary: RegionSummary) -> str | None:
    """What the day's warning rests on, and what speaks against it. None on a day without a warning."""
    chance, parts = summary.current.above_one_probability if summary.current else None, rt_parts(summary)
    if chance is None or chance < summary.settings.alert_opens_at or not parts:
        return None
    largest = max(parts.values())
    least = max(_LEAST_PART, _LEAST_SHARE * largest)
    names = sorted(parts, key=lambda name: -abs(parts[name]))
    support = [name for name in names if parts[name] >= least]
    main = [name for name in support if parts[name] >= _MAIN_SHARE * largest]
    if not support:
        text = "No single kind of evidence clearly supports this warning."
    elif lesser := support[len(main) :]:
        text = f"This warning rests mainly on {_listed(main)}, and partly on {_listed(lesser)}."
    else:
        text = f"This warning rests on {_listed(main)}."
    against = [name for name in names if parts[name] <= -least]
    return f"{text} The evidence from {_listed(against)} speaks against it." if against else text


def past_warnings(record: WarningRecord | None) -> str | None:
    """How one region's recent warnings turned out. None if it had none."""
    if record is None or not _warned_days(record):
        return None
    return (
        f"{_outcomes([record])} A warning is a day from {record.since} to {record.as_of}"
        f" on which the chance that R_t > 1 was at least {100 * record.threshold:g}%."
    )


def pooled_warnings(regions: Iterable[RegionSummary]) -> str | None:
    """How the recent warnings of all those regions turned out. None if they had none."""
    records = [each.warning_record for each in regions if each.warning_record]
    if not any(map(_warned_days, records)):
        return None
    return f"In these regions together: {_outcomes(records)} A warning is one day in one region."


def warnings_right(summary: RegionSummary) -> str | None:
    """A few words for a list of regions, beside an open alert."""
    record = summary.warning_record
    if not (summary.opened_on and record and record.scored_days):
        return None
    return f"{record.right_days} of {plural(record.scored_days, 'past warning')} right"


def _warned_days(record: WarningRecord) -> int:
    return record.scored_days + record.waiting_days + record.unknown_days


def _outcomes(records: Sequence[WarningRecord]) -> str:
    right, scored = sum(each.right_days for each in records), sum(each.scored_days for each in records)
    waiting, unknown = sum(each.waiting_days for each in records), sum(each.unknown_days for each in records)
    more, were = " more" if scored else "", "was" if 1 in (right, scored) else "were"
    sentences = [
        f"{right:,} of {plural(scored, 'recent warning')} of growth {were} right ({right / scored:.0%})."
        if scored
        else "No recent warning of growth has been checked yet."
    ]
    if waiting:
        sentences.append(f"{waiting:,}{more} {'is' if waiting == 1 else 'are'} waiting for later counts.")
    if unknown:
        sentences.append(f"{unknown:,}{more} cannot be checked, because counts are missing or excluded.")
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
