"""Measures single fits against their speed targets, and prints Markdown. Exits with 1 if one is missed."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from benchmarks.accuracy.report import Report
from benchmarks.speed.measuring import DATES, Cost, baseline, fill_compile_cache, refits, typical

Result = TypeVar("Result")


def _apart(measure: Callable[..., Result], *arguments: object) -> Result:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def _whole_command(data: Path) -> float:
    folder = data / "benchmarks" / "hong-kong"
    command = ["fit", folder / "cases.csv", "--mobility", folder / "mobility.csv", "--as-of", str(DATES[0])]
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "nowcast", *command], check=True, capture_output=True)
    return time.perf_counter() - started


def _table(report: Report, title: str, costs: Mapping[str, Cost]) -> None:
    def row(name: str, cost: Cost) -> list[object]:
        seconds = f"{cost.cpu:.1f}", f"{cost.wall:.1f}"
        samples = round(cost.ess), f"{cost.ess / cost.cpu:.1f}"
        return [name, *seconds, round(cost.peak_mb), *samples, "; ".join(cost.problems) or "passed"]

    header = ["Fit", "CPU s", "Wall s", "Peak MB", "ESS of today's R_t", "ESS a CPU second", "Checks"]
    report.table(title, header, [row(*each) for each in costs.items()])


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[3] / "shared" / "data")
    parser.add_argument("--no-baseline", action="store_true", help="skip it, as it takes ten minutes")
    options = parser.parse_args()
    if not ((data := options.data) / "benchmarks").is_dir():
        parser.error(f"{data} has no benchmarks folder; set --data")

    _apart(fill_compile_cache, data)
    report, fits = Report(), _apart(refits, data, "mobility_sir")
    costs = {
        "mobility_sir": (usual := typical(fits)),
        "With 100 times the cases": (larger := typical(_apart(refits, data, "mobility_sir", 100))),
        "With 10 times the history": (longer := typical(_apart(refits, data, "mobility_sir", 1, 10))),
        "seiqr": (seiqr := typical(_apart(refits, data, "seiqr"))),
    }
    _table(report, f"One refit, over {len(DATES)} dates", costs)
    report.between("mobility_sir: CPU seconds", usual.cpu, high=3)
    report.between("mobility_sir: least ESS of today's R_t", usual.ess, low=800)
    report.between("seiqr: CPU seconds", seiqr.cpu, high=5)
    report.between("100 times the cases: times the CPU", larger.cpu / usual.cpu, high=1.5)
    report.between("10 times the history: times the CPU", longer.cpu / usual.cpu, high=1.5)
    report.between("nowcast fit with a warm cache: seconds", _whole_command(data), high=15)
    if not options.no_baseline:
        print("Fitting the baseline, which takes about ten minutes", file=sys.stderr)
        plain = _apart(baseline, data)
        _table(report, f"Beside the baseline, as of {DATES[0]}", {"mobility_sir": fits[0], "Plain": plain})
        report.between("mobility_sir: times under the baseline", plain.cpu / fits[0].cpu, low=20)
    return 0 if report.finish() else 1


if __name__ == "__main__":
    sys.exit(main())
