"""Measures many regions against their targets. Exits with 1 if one is missed."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from benchmarks.accuracy.report import Report
from benchmarks.scale import borrowing, cycle, serving
from tests.support import cheap_model


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("part", choices=["cycle", "serving", "borrowing"])
    parser.add_argument("--regions", type=int, nargs="+", help="default: 40 400; 3000; 15 small ones")
    parser.add_argument("--model", default="mobility_sir", help="`cheap` shows what all but the fits cost")
    parser.add_argument("--workers", type=int, default=2)
    options, report = parser.parse_args(), Report()
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        cheap_model.install(Path(folder) / "plug-ins", patch)
        for line in _lines(options, Path(folder), report):
            print(line, flush=True)
    return 0 if report.finish() else 1


def _lines(options: argparse.Namespace, folder: Path, report: Report) -> Iterator[str]:
    if options.part == "cycle":
        return cycle.run(folder, options.regions or [40, 400], options.model, options.workers, report)
    if options.part == "serving":
        return serving.run(folder, (options.regions or [3000])[0], options.model, report)
    return borrowing.run(folder, (options.regions or [15])[0], options.workers)


if __name__ == "__main__":
    sys.exit(main())
