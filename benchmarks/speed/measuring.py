"""Each measure runs in a process of its own, so that its peak memory is its own."""

import resource
import time
import warnings
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from statistics import median

import pandas as pd
from threadpoolctl import threadpool_limits

from nowcast.as_of.arrays import model_input
from nowcast.as_of.sources import known_on
from nowcast.config.fitting import FitSettings
from nowcast.data.pulling import read_file
from nowcast.data.tables import Tables
from nowcast.models.protocol import ModelInput
from nowcast.models.running import FitTask, run_task

POPULATION = {"0-11": 635_793, "12-18": 566_207, "19-64": 5_074_621, "65+": 1_049_644}
# A wave's rise and its fall, a quiet spell, a plateau and a cluster.
DATES = (date(2020, 8, 3), date(2020, 7, 13), date(2020, 10, 5), date(2020, 12, 14), date(2021, 3, 15))
_MOBILITY_LAG_DAYS = 3
_ALL_DRAWS = {"mobility_sir": 1200, "seiqr": 1100}


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    ess: float  # of today's R_t
    problems: tuple[str, ...]
    peak_mb: float


def _tables(data: Path) -> Tables:
    folder = data / "benchmarks" / "hong-kong"
    return Tables(read_file(folder / "cases.csv").table, read_file(folder / "mobility.csv").table)


def _input(tables: Tables, day: date, scale: int = 1) -> ModelInput:
    known = Tables(
        known_on("cases", tables.cases, day), known_on("mobility", tables.mobility, day, _MOBILITY_LAG_DAYS)
    )
    settings = FitSettings(population={age: scale * size for age, size in POPULATION.items()})
    return model_input(known, day, settings)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _with_history(tables: Tables, times: int) -> Tables:
    """Earlier copies of the whole outbreak, each ending before the next begins."""
    span = pd.Timedelta(weeks=80)
    copies = (
        tables.cases.assign(
            onset_date=tables.cases["onset_date"] - copy * span,
            report_date=tables.cases["report_date"] - copy * span,
        )
        for copy in range(times)
    )
    return replace(tables, cases=pd.concat(copies, ignore_index=True))


def fill_compile_cache(data: Path) -> None:
    """Or the compiler's memory would count as a fit's."""
    for model in ("mobility_sir", "seiqr"):
        run_task(FitTask(model, _input(_tables(data), DATES[0])))


def refits(data: Path, model: str, cases_times: int = 1, history_times: int = 1) -> list[Cost]:
    """From the tidy tables to the summarised results, once for each date, after one fit to warm up."""
    import arviz

    tables = _with_history(_tables(data), history_times)
    tables = replace(tables, cases=tables.cases.assign(count=tables.cases["count"] * cases_times))
    costs = []
    for day in (DATES[0], *DATES):
        cpu, wall = time.process_time(), time.perf_counter()
        result = run_task(FitTask(model, _input(tables, day, cases_times), samples=_ALL_DRAWS[model]))
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        rt = result.curve("rt")
        assert rt is not None and rt.samples is not None
        ess = float(arviz.ess(rt.samples[rt.horizons == 0].reshape(2, -1)))
        costs.append(Cost(cpu, wall, ess, (result.failure,) if result.failure else (), _peak_mb()))
    return costs[1:]


def baseline(data: Path) -> Cost:
    """On the first date, without the time to compile."""
    import arviz
    import nutpie

    from benchmarks.speed.plain import plain_model
    from nowcast.inference.diagnostics import Diagnostics
    from nowcast.models.mobility_sir.prepare import prepare

    # The warning is about PyTensor's C code. nutpie runs Numba's, which has SciPy's BLAS.
    warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
    compiled = nutpie.compile_pymc_model(plain_model(prepare(_input(_tables(data), DATES[0]))))
    cpu, wall = time.process_time(), time.perf_counter()
    # As in our own fits. Idle BLAS threads would spin, and count as CPU time.
    with threadpool_limits(1):
        trace = nutpie.sample(compiled, chains=2, cores=1, tune=400, draws=550, seed=1, progress_bar=False)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    rt = trace.posterior["rt_today"].to_numpy()
    divergences = int(trace.sample_stats["diverging"].sum())
    checks = Diagnostics(float(arviz.rhat(rt)), float(arviz.ess(rt)), divergences, rt.size)
    return Cost(cpu, wall, checks.ess, tuple(checks.problems), _peak_mb())


def typical(costs: list[Cost]) -> Cost:
    """The median times, and the worst of the rest."""
    return Cost(
        median(cost.cpu for cost in costs),
        median(cost.wall for cost in costs),
        min(cost.ess for cost in costs),
        tuple(problem for cost in costs for problem in cost.problems),
        max(cost.peak_mb for cost in costs),
    )
