"""A problem as the arrays that equations.py reads. The logs of all unknowns are linear in its terms."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, eigh

from nowcast.epi.arrays import Floats
from nowcast.epi.smoothing import moved, persistent_covariance
from nowcast.papers.compartments import plateau, priors
from nowcast.papers.compartments.flows import Flow, System, days_spent, infected
from nowcast.papers.compartments.problem import FitProblem, Frame

_NOBODY = 1e-9
# Leaves the solver accurate for rates well above their priors' medians.
_RATE_HEADROOM = 1.5


@dataclass(frozen=True)
class Layout:
    """A phase here is a stretch of days with the same rates: a week, or part of one, or a declared phase."""

    phase: np.ndarray  # [day]
    loadings: dict[str, Floats]  # [phase, term]: of the log of each unknown
    arrays: dict[str, Floats]


def lay_out(problem: FitProblem) -> Layout:
    """Turns a problem into the arrays that the equations read."""
    system, frame = _pruned(problem), problem.frame
    phase, week, declared = _phases(frame)
    seeds, seed_basis = _seeds(problem, system)
    unknowns = {
        name: np.column_stack([_steps(declared, each.sd, each.phase_sd), _steps(week, 0, each.weekly_sd)])
        for name, each in problem.unknowns.items()
    }
    blocks = [np.eye(len(week)), *unknowns.values(), seed_basis]
    levels, *placed, seed_basis = np.split(block_diag(*blocks), np.cumsum([len(b) for b in blocks])[:-1])
    loadings = dict(zip(unknowns, placed, strict=True))
    by_flow = [sum((loadings.get(name, 0) for name in flow.factors), 0 * levels) for flow in system.flows]
    rates, edges = system.rates(problem.values), np.searchsorted(phase, np.arange(len(week) + 1))
    counted = [system.indicator(stream.counted) for stream in problem.streams]
    arrays = {
        "table": _table(problem, system),
        "edges": edges,
        "drive": system.rates(
            {name: problem.series.get(name, np.ones(frame.days)) for name in problem.values}
        ),
        "counted": np.array([counted[0], counted[-1], 0 * counted[0]]),
        "steps_a_day": np.array(system.stable_steps(_RATE_HEADROOM * rates)),
        "mean": np.concatenate([np.tile(np.append(np.log(rates), 0), len(week)), np.log(seeds)]),
        "design": np.concatenate([*np.stack([*by_flow, levels], axis=1), seed_basis]),
        "is_normal": 1 - levels.sum(axis=0),
        "start": np.log(_rough_infections(problem)).take(edges[1:], mode="clip") @ levels,
    }
    arrays |= _plateau(problem, system, seeds, seed_basis, edges[1])
    return Layout(phase, loadings, arrays | _growth_prior(frame, week, declared))


def _pruned(problem: FitProblem) -> System:
    """Without the flows that move nobody, or that come after all that is counted or infectious."""
    flows = [
        flow
        for flow in problem.system.flows
        if all(np.any(problem.values[name] * problem.series.get(name, 1)) for name in flow.factors)
    ]
    counted = [flow for flow in flows if any(stream.counted(flow) for stream in problem.streams)]
    needed = problem.system.upstream([flow.source for flow in counted] + [flow.infector for flow in flows])
    occupied = problem.system.downstream({"S", *(flow.target for flow in flows)})
    kept = (f for f in flows if f.source is None or (f.source in occupied and _matters(f, needed)))
    return System(problem.system.compartments, tuple(kept))


def _matters(flow: Flow, needed: set[str]) -> bool:
    return bool(flow.infector) or flow.source in needed or flow.target == "S"


def _table(problem: FitProblem, system: System) -> Floats:
    stages = infected(system)
    scaled = system.indicator(lambda flow: set(flow.factors) & set(problem.transmission))
    progresses = system.indicator(lambda flow: flow.source in stages)
    return np.column_stack(
        [system.table, scaled, progresses, system.indicator(lambda f: f.source == stages[0])]
    )


def _phases(frame: Frame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each day's phase, and each phase's week and declared phase. Weeks end on the as-of day's weekday."""
    day, settings = np.arange(frame.days), frame.data.settings
    week = (np.maximum(day, frame.lead_in) - frame.today - 1) // 7 * (settings.form != "paper")
    starts = {(start - frame.first_day).days for start in settings.phases}
    declared = np.searchsorted(
        sorted(s for s in starts if frame.lead_in < s <= frame.today), day, side="right"
    )
    pairs, phase = np.unique(np.column_stack([week - week[0], declared]), axis=0, return_inverse=True)
    return phase.ravel(), pairs[:, 0], pairs[:, 1]


def _steps(period: np.ndarray, level_sd: float, step_sd: float) -> Floats:
    """[phase, term]: a level, and a step into each period after the first."""
    sds = np.array([level_sd, *[step_sd] * period[-1]])
    return ((period[:, None] >= np.arange(len(sds))) * sds)[:, sds > 0]


def _growth_prior(frame: Frame, week: np.ndarray, declared: np.ndarray) -> dict[str, Floats]:
    if frame.data.settings.form == "paper":
        weekly, lasting = np.zeros((len(week), len(week))), priors.PAPER_GROWTH_SD * np.eye(len(week))
    else:
        weekly = priors.GROWTH_WEEKLY_SD**2 * persistent_covariance(1.0 * week, priors.GROWTH_MEMORY_WEEKS)
        lasting = _steps(declared, priors.GROWTH_LEVEL_SD, priors.GROWTH_PHASE_SD)
    share, vectors = eigh(weekly, weekly + lasting @ lasting.T)
    return {"weekly_share": share, "rotation": np.pad(vectors.T, ((0, 0), (0, frame.days - len(week))))}


def _plateau(
    problem: FitProblem, system: System, seeds: Floats, seed_basis: Floats, days: int
) -> dict[str, Floats]:
    """The floor is taken at the rates' prior medians. An error in it costs only speed."""
    stages = infected(system)
    stays, entry = days_spent(system, problem.values, stages).diagonal(), system.compartments.index(stages[0])
    # The first of the seeds' terms is the one that they all share.
    together = np.flatnonzero(seed_basis[entry])[0]
    return plateau.arrays(
        floor=-1 / stays.max(),
        days=days,
        counted_day=(problem.frame.lead_in + days) / 2,
        log_start=np.log(seeds[entry] / stays[0]),
        start_loadings=seed_basis[entry],
        scaling=np.eye(seed_basis.shape[1])[together] / priors.SEED_SD,
    )


def _rough_infections(problem: FitProblem) -> Floats:
    return moved(problem.streams[0].observations.rough_cases, -problem.incubation_days)


def _seeds(problem: FitProblem, system: System) -> tuple[Floats, Floats]:
    """The first day's state, as if infections had been steady; and its log's basis [compartment, term]."""
    entry = next(flow.target for flow in system.flows if flow.infector)
    sources = [flow.source for flow in system.flows if problem.streams[0].counted(flow)]
    stages = sorted(system.downstream([entry]) & system.upstream([*sources, *infected(system)]))
    days = days_spent(system, problem.values, stages)[:, stages.index(str(entry))]
    people = {**problem.others, **dict(zip(stages, _rough_infections(problem)[0] * days, strict=True))}
    together = system.state(dict.fromkeys(stages, priors.SEED_SD))
    alone = [system.state({name: priors.COMPARTMENT_SD}) for name in people]
    return system.state({"S": problem.frame.population, **people}) + _NOBODY, np.column_stack(
        [together, *alone]
    )
