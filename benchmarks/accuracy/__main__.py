"""Measures the models against their accuracy targets, and prints Markdown. Exits with 1 if one is missed.

Each fit is kept, so a second run makes only those whose input or code has changed.
"""

import argparse
import logging
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks.accuracy import compartments, hub, real, simulated, trend
from benchmarks.accuracy.bench import Bench
from benchmarks.accuracy.places import PLACES
from nowcast.cli.options import progress
from nowcast.compute import open_executor
from nowcast.evaluation.saved_fits import ResumingExecutor
from nowcast.evaluation.scores import BASELINE

_BENCHMARKS = Path(__file__).resolve().parents[1]
REAL = {
    **{folder: partial(real.onsets, folder=folder) for folder in PLACES},
    "hub": hub.hub,
    "seiqr": real.seiqr,
    "ensemble": real.ensemble,
    "mpox": real.mpox,
    "weekdays": trend.weekdays,
    "trend": trend.trend,
    "compartments": compartments.compartments,
}
SIMULATED = {
    part.__name__: part for part in (simulated.rise, simulated.silent, simulated.swings, simulated.steady)
}
PARTS = REAL | SIMULATED


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    add("--model", default=Bench.model, help="the model held to the targets (%(default)s)")
    add("--half", choices=["first", "second"], help="fit only this half of each real set's dates")
    add("--with-mobility-only", action="store_true", help="skip the fits without mobility and with noise")
    add("--outbreaks", type=_positive, default=Bench.outbreaks, help="of each situation (%(default)s)")
    add("--first-outbreak", type=int, default=0, help="the simulator's first seed (%(default)s)")
    add("--steady-days", type=_positive, default=Bench.steady_days, help="over all outbreaks (%(default)s)")
    add("--steady-step", type=_positive, default=Bench.steady_step, help="1 fits every day (%(default)s)")
    add("--trend-set", dest="trend_sets", action="append", choices=trend.SETS, help="repeatable (all)")
    add("--state", dest="states", action="append", choices=trend.STATES, help="for trend; repeatable (all)")
    add("--charts", type=Path, default=Bench.charts, help="where the charts go")
    add("--seed", type=int, default=0, help="of the fits (%(default)s)")
    add("--workers", type=_positive, help="default: one for each core, up to four")
    add("--data", type=Path, default=_BENCHMARKS.parents[1] / "shared" / "data", help="the real data sets")
    add("--cache", type=Path, default=_BENCHMARKS / "output" / "fits", help="where the fits are kept")
    options = parser.parse_args()
    options.parts = list(dict.fromkeys(options.parts or PARTS))
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
    if REAL.keys() & options.parts and not (options.data / "benchmarks").is_dir():
        parser.error(f"{options.data} has no benchmarks folder; set --data, or run {' '.join(SIMULATED)}")
    return options


def _checks(bench: Bench) -> None:
    for model, fits in bench.failures.items():
        if model != BASELINE:
            passed = list(fits.values()).count(None) / len(fits)
            bench.report.between(
                f"{model}: share of {len(fits)} fits that pass their checks", passed, low=0.98
            )
        if reasons := Counter(filter(None, fits.values())):
            bench.report.table(f"{model}: commonest failures", ["Reason", "Fits"], reasons.most_common(10))


def main() -> int:
    options = vars(_options())
    parts, workers, cache = (options.pop(name) for name in ("parts", "workers", "cache"))
    # The same warnings about the data would come with every variant of every date.
    logging.getLogger("nowcast.runs.from_files").setLevel(logging.ERROR)
    with open_executor(workers) as pool, progress("Fits") as advance:
        executor = ResumingExecutor(pool, cache, advance)
        bench = Bench(executor, **options)
        for part in parts:
            PARTS[part](bench)
    _checks(bench)
    all_met = bench.report.finish()
    if bench.half or (SIMULATED.keys() & parts and bench.outbreaks < simulated.LEAST_OUTBREAKS):
        bench.report.note(
            f"A partial run: the targets are for all dates and {simulated.LEAST_OUTBREAKS} outbreaks."
        )
    print(f"{executor.fitted} fits made, {executor.reused} reused", file=sys.stderr)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
