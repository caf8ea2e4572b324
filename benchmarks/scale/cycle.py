"""A whole daily cycle, as `nowcast run`: pull, fit, publish, mail, score."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.accuracy.report import Report
from benchmarks.scale import country
from benchmarks.scale.measuring import nowcast

_TARGET_REGIONS = 400
# Two runs of the same work differ by about this much.
_LINEAR_WITHIN = 1.2
_COUNTS = """
SELECT count(*), count(failure), count(not_estimated), sum(notes LIKE '%leans on%'), sum(cpu_seconds),
    (SELECT count(*) FROM shadows WHERE model != 'flat')
FROM runs
"""
_RESULT_BYTES = """
SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) WHERE tbl_name IN ({})
"""


def run(folder: Path, sizes: list[int], model: str, workers: int, report: Report) -> Iterator[str]:
    # The compile cache is filled first, as it is after the daemon's first day.
    nowcast(_country(folder / "warm-up", 4, model, workers)[0], "run")
    each = {}
    for regions in sorted(set(sizes)):
        site, rows = _country(folder / str(regions), regions, model, workers)
        cost = nowcast(site, "run")
        each[regions] = cost.cpu_seconds / regions
        yield f"{regions} regions, {rows:,} rows of cases: {cost}; {each[regions]:.2f} CPU s a region"
        yield f"  the daemon's own part: {cost.own_cpu_seconds:.0f} CPU s, {cost.own_peak_mb:,.0f} MB"
        yield from (f"  {line}" for line in _contents(site, regions, report))
        yield f"  again, with nothing changed: {nowcast(site, 'run')}"
        if regions == _TARGET_REGIONS:
            report.between(f"{regions} regions: minutes", cost.wall_seconds / 60, high=15)
            report.between(f"{regions} regions: GB", cost.peak_mb / 1000, high=3)
    if (most := max(each)) > (fewest := min(each)):
        growth = each[most] / each[fewest]
        report.between(f"CPU time a region, at {most} over that at {fewest}", growth, high=_LINEAR_WITHIN)


def _country(site: Path, regions: int, model: str, workers: int) -> tuple[Path, int]:
    site.mkdir()
    counties = country.simulated(country.write_regions(site, regions, model, workers))
    return site, country.write_data(site, counties, country.yesterday())


def _contents(site: Path, regions: int, report: Report) -> Iterator[str]:
    with closing(sqlite3.connect(site / "nowcast.db")) as db:
        runs, failed, unestimated, borrowing, seconds, shadows = db.execute(_COUNTS).fetchone()
        results, shadow_bytes, inputs = (
            db.execute(_RESULT_BYTES.format(tables)).fetchone()[0]
            for tables in ("'runs', 'curves'", "'shadows'", "'changes'")
        )
        alerts = db.execute("SELECT count(*) FROM alerts").fetchone()[0]
    report.between(f"{regions} regions: share with a published run", (runs - failed) / regions, low=0.98)
    yield f"{runs} runs: {failed} failed, {borrowing} borrowed, {unestimated} not estimated; {alerts} alerts"
    yield f"{seconds:.1f} CPU s in their fits; {shadows} more fits without mobility"
    yield (
        f"stored for a region and day: {results / runs / 1e3:.1f} kB of results,"
        f" {shadow_bytes / regions / 1e3:.1f} kB of shadows,"
        f" {inputs / regions / country.DAYS / 1e3:.1f} kB of data"
    )
