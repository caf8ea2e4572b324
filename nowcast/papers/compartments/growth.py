"""From what the sampler moves to the counted flows, and the gradient back.

Counts measure how many are infected, and say little about the rates behind that. Sampling the rates would
leave a thin curved ridge, along which an early error grows for weeks. So the sampler moves the level of
infections at which each phase aims. The phase's growth rate is the one that leads there from where it starts,
and transmission is scaled to give that growth (the Euler-Lotka equation). The Jacobian is constant.

`free` holds, for each phase, the log of each flow's rate and then of that level; and last the log of the
initial state. `edges` holds the day on which each phase starts, and the end. A day's rate is its phase's
times the day's `drive`.
"""

import numpy as np

from nowcast.epi.arrays import Floats
from nowcast.papers.compartments import solver
from nowcast.papers.compartments.solver import INFECTOR, NONE, SOURCE, TARGET, compiled

# Further columns of the table: whether growth scales the flow, whether it leaves an infected compartment,
# and whether it leaves the one that infections enter.
SCALED, PROGRESSES, FIRST = 3, 4, 5
# An outbreak cannot shrink faster than its slowest stage empties. That limit is rounded off over this rate.
ROUNDING = 0.03
# The midpoint rule blows up where a step times a rate passes 2.
_STABLE_RATE = 1.5
_MOST_STEPS = 100


@compiled
def run(
    free: Floats, table: np.ndarray, edges: np.ndarray, drive: Floats, least_steps: int
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The solver's people moved, states and rates; and each phase's growth rate and scale of transmission."""
    (days, flows), phases = drive.shape, len(edges) - 1
    compartments = len(free) - phases * (flows + 1)
    steps_a_day = steps_for(free, table, phases, least_steps)
    states = np.empty((2 * steps_a_day * days + 1, compartments))
    rates, moved = np.empty(drive.shape), np.zeros(drive.shape)
    growth, scales = np.empty(phases), np.empty(phases)
    for c in range(compartments):
        states[0, c] = np.exp(free[phases * (flows + 1) + c])
    for p in range(phases):
        own, start, stop = free[p * (flows + 1) : (p + 1) * (flows + 1)], edges[p], edges[p + 1]
        growth[p] = (own[-1] - np.log(_level(own, table, states[2 * steps_a_day * start]))) / (stop - start)
        offspring, unscaled, _, _ = _discounted(own, growth[p], table, compartments)
        scales[p] = 1 / offspring
        for flow in range(flows):
            rate = unscaled[flow] * (scales[p] if table[flow, SCALED] else 1.0)
            for day in range(start, stop):
                rates[day, flow] = rate * drive[day, flow]
        solver.advance(table, rates, states, moved, start, stop)
    return moved, states, rates, growth, scales


@compiled
def pull_back(
    free: Floats,
    table: np.ndarray,
    edges: np.ndarray,
    drive: Floats,
    least_steps: int,
    by_moved: Floats,
    by_growth: Floats,
) -> Floats:
    """Carries a gradient by the counted flows back to the free variables."""
    _, states, rates, growth, _ = run(free, table, edges, drive, least_steps)
    by_free, by_states, by_rates = np.zeros(len(free)), np.zeros(states.shape), np.zeros(rates.shape)
    flows, compartments = len(table), states.shape[1]
    steps_a_day = steps_for(free, table, len(growth), least_steps)
    for p in range(len(growth) - 1, -1, -1):
        start, stop, first, now = edges[p], edges[p + 1], p * (flows + 1), 2 * steps_a_day * edges[p]
        own, by_own = free[first : first + flows + 1], by_free[first : first + flows + 1]
        solver.pull_back(table, rates, states, by_moved, by_rates, by_states, start, stop)
        for day in range(start, stop):
            for flow in range(flows):
                by_own[flow] += by_rates[day, flow] * rates[day, flow]
        by_own[-1] = (by_growth[p] + _pull_back_scale(own, growth[p], table, compartments, by_own)) / (
            stop - start
        )
        by_level = -by_own[-1] / _level(own, table, states[now])
        for flow in range(flows):
            if table[flow, FIRST]:
                by_states[now, table[flow, SOURCE]] += by_level * np.exp(own[flow])
                by_own[flow] += by_level * np.exp(own[flow]) * states[now, table[flow, SOURCE]]
    for c in range(compartments):
        by_free[len(free) - compartments + c] = by_states[0, c] * states[0, c]
    return by_free


@compiled
def steps_for(free: Floats, table: np.ndarray, phases: int, least_steps: int) -> int:
    """Steps a day: more than the least only where the sampler tries rates far above their priors."""
    steps = least_steps
    for p in range(phases):
        fastest = 0.0
        for flow in range(len(table)):
            if table[flow, PROGRESSES]:
                fastest += np.exp(free[p * (len(table) + 1) + flow])
        while fastest > _STABLE_RATE * steps and steps < _MOST_STEPS:
            steps += 1
    return steps


@compiled
def _level(own: Floats, table: np.ndarray, state: Floats) -> float:
    """The people a day who leave the first stage of infection."""
    people = 0.0
    for flow in range(len(table)):
        if table[flow, FIRST]:
            people += np.exp(own[flow]) * state[table[flow, SOURCE]]
    return people


@compiled
def _discounted(
    own: Floats, growth: float, table: np.ndarray, compartments: int
) -> tuple[float, Floats, Floats, Floats]:
    """One infection's offspring, the rates, and each stage's exit rate and days; discounted by growth."""
    rates, exits, days = np.empty(len(table)), np.zeros(compartments), np.zeros(compartments)
    for flow in range(len(table)):
        rates[flow] = np.exp(own[flow])
        if table[flow, PROGRESSES]:
            exits[table[flow, SOURCE]] += rates[flow]
        if table[flow, SCALED]:
            days[table[flow, TARGET]] = 1.0
    for c in range(compartments):
        if exits[c]:
            exits[c] = ROUNDING * np.logaddexp(0.0, (exits[c] + growth) / ROUNDING)
            days[c] /= exits[c]
            for flow in range(len(table)):
                if table[flow, SOURCE] == c and table[flow, TARGET] != NONE:
                    days[table[flow, TARGET]] += rates[flow] * days[c]
    offspring = 0.0
    for flow in range(len(table)):
        if table[flow, SCALED]:
            offspring += rates[flow] * days[table[flow, INFECTOR]]
    return offspring, rates, exits, days


@compiled
def _pull_back_scale(
    own: Floats, growth: float, table: np.ndarray, compartments: int, by_own: Floats
) -> float:
    """Adds to `by_own` what passes through the phase's scale, and returns the gradient by its growth."""
    offspring, rates, exits, days = _discounted(own, growth, table, compartments)
    by_growth, by_offspring, by_days = 0.0, 0.0, np.zeros(compartments)
    for flow in range(len(table)):
        by_offspring -= table[flow, SCALED] * by_own[flow] / offspring
    for flow in range(len(table)):
        if table[flow, SCALED]:
            by_own[flow] += by_offspring * rates[flow] * days[table[flow, INFECTOR]]
            by_days[table[flow, INFECTOR]] += by_offspring * rates[flow]
    for c in range(compartments - 1, -1, -1):
        if exits[c]:
            for flow in range(len(table)):
                if table[flow, SOURCE] == c and table[flow, TARGET] != NONE:
                    by_own[flow] += by_days[table[flow, TARGET]] * rates[flow] * days[c]
                    by_days[c] += by_days[table[flow, TARGET]] * rates[flow]
            by_days[c] /= exits[c]
            by_exit = by_days[c] * days[c] * np.expm1(-exits[c] / ROUNDING)
            by_growth += by_exit
            for flow in range(len(table)):
                if table[flow, SOURCE] == c:
                    by_own[flow] += by_exit * rates[flow]
    return by_growth
