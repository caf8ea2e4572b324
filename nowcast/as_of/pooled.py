"""The daily reports of a region's parent, and of the other regions within it."""

from collections.abc import Sequence
from datetime import date
from weakref import WeakKeyDictionary

import numpy as np

from nowcast.as_of.arrays import HISTORY_DAYS
from nowcast.as_of.coverage import region_coverage, report_days
from nowcast.as_of.sources import KnownSource
from nowcast.as_of.weeks import Pool
from nowcast.data.tables import LOCAL_ORIGINS
from nowcast.epi.arrays import Floats
from nowcast.models.protocol import PooledReports

_cached: WeakKeyDictionary[KnownSource, dict[str, Floats | None]] = WeakKeyDictionary()


def pooled_reports(
    members: Sequence[str], sources: Sequence[KnownSource], as_of: date, pool: Pool
) -> PooledReports:
    """For the region that is made of `members`, over HISTORY_DAYS."""
    daily = [each for each in sources if each.kind == "cases" and each.time_unit == "day"]

    def total(regions: Sequence[str]) -> Floats | None:
        wanted = set(regions)
        parts = (
            _reports(each, name, as_of) for each in daily for name in sorted(wanted & each.by_region.keys())
        )
        return _total([part for part in parts if part is not None])

    # A parent with one part would only repeat it.
    parent = None if set(pool.parent_parts) == set(members) else total(pool.parent_parts)
    others = [each for name in pool.others if (each := total([name])) is not None]
    return PooledReports(parent, np.reshape(others, (len(others), HISTORY_DAYS)))


def _total(parts: Sequence[Floats]) -> Floats | None:
    """A part that is late, or that began lately, is left out on all days, or it would look like a trend."""
    if not parts:
        return None
    known, cases = np.isfinite(parts), np.nansum(parts, axis=1)
    # The days for which the parts with most of the cases have spoken.
    usual = cases @ known >= cases.sum() / 2
    whole = known[:, usual].all(axis=1)
    return np.where(usual, np.nansum(np.array(parts)[whole], axis=0), np.nan) if whole.any() else None


def _reports(source: KnownSource, region: str, as_of: date) -> Floats | None:
    """None if the region is published once a week."""
    cache = _cached.setdefault(source, {})
    if region not in cache:
        rows, covered = source.by_region[region], region_coverage(source, region)
        rows = rows[rows["origin"].isin(LOCAL_ORIGINS)]
        day = (
            HISTORY_DAYS
            - 1
            + (report_days(rows).to_numpy("datetime64[D]") - np.datetime64(as_of)).astype(int)
        )
        inside = (day >= 0) & (day < HISTORY_DAYS)
        counts = np.bincount(day[inside], rows["count"].to_numpy(float)[inside], HISTORY_DAYS).astype(float)
        counts[: max(HISTORY_DAYS - 1 - (as_of - source.first_day).days, 0)] = np.nan
        counts[max(HISTORY_DAYS - (as_of - covered.data_through).days, 0) :] = np.nan
        cache[region] = None if covered.weekly_releases else counts
    return cache[region]
