"""The equilibria of the SEIHR equations, and a search for backward bifurcation.

At an equilibrium Ia and Im are fixed multiples of Em, so one number sets both forces of infection, and given
those the equations are linear. Each force therefore has one steady state, and one multiple of transmission
that sustains it. That traces the whole endemic branch, which is backward if it dips below R_0 = 1.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from nowcast.epi.arrays import Floats
from nowcast.papers.answer import Answer
from nowcast.papers.compartments.flows import Values, days_spent, infected, reproduction_number
from nowcast.papers.compartments.solver import NONE
from nowcast.papers.seihr.beliefs import Beliefs
from nowcast.papers.seihr.flows import SEIHR, as_printed, with_disease_free_state
from nowcast.reports.charts import style

# The force of infection, as the Em/N that would exert it at the given transmission.
_FORCES = np.geomspace(1e-9, 100, 111)
_SEARCHED_SETS = 1000
_ROUNDING = 1e-6
_NOBODY = 1e-12  # as a share
_EXPOSED = SEIHR.compartments.index("Em")
_CARRYING = SEIHR.state(dict.fromkeys(("Em", "Eq", "Ia", "Im", "Iq", "Ha", "Hs"), 1.0))


@dataclass(frozen=True)
class Branch:
    r_0: Floats  # that sustains each equilibrium
    infected_share: Floats


def steady_states(parameters: Values, forces: Floats) -> Floats:
    """Gives the steady states, by [force, compartment]."""
    stages, size = infected(SEIHR), len(SEIHR.compartments)
    days = days_spent(SEIHR, parameters, stages)[:, 0]
    for_each_exposed = SEIHR.state(dict(zip(stages, days / days[0], strict=True)))
    source, target, infector = SEIHR.table.T
    rates = SEIHR.rates(parameters) * np.where(
        infector == NONE, 1, np.outer(forces, for_each_exposed[infector])
    )
    # The last row and column, which NONE picks, are the outside.
    each = np.eye(size + 1)
    matrices = (each[target] - each[source]).T * rates[:, None] @ each[source]
    return np.linalg.solve(-matrices[:, :size, :size], matrices[:, :size, size:])[..., 0].astype(float)


def basic_reproduction_number(parameters: Values) -> float:
    """Gives R_0 at the disease-free state that the equations have once nobody is infected without an
    infector.
    """
    [state] = steady_states(with_disease_free_state(parameters), np.zeros(1))
    shares = dict(zip(SEIHR.compartments, state / state.sum(), strict=True))
    return float(reproduction_number(SEIHR, with_disease_free_state(parameters), shares))


def endemic_branch(parameters: Values) -> Branch:
    """Traces the endemic steady states."""
    shares = _shares(steady_states(parameters, _FORCES))
    return Branch(basic_reproduction_number(parameters) * _FORCES / shares[:, _EXPOSED], shares @ _CARRYING)


def find_equilibria(parameters: Values) -> list[Floats]:
    """Finds the steady states at those parameters."""

    def excess(forces: Floats) -> Floats:
        return _shares(steady_states(parameters, forces))[:, _EXPOSED] / forces - 1

    crossings = np.flatnonzero(np.diff(np.sign(excess(_FORCES))))
    forces = [brentq(lambda f: excess(np.array([f]))[0], *_FORCES[i : i + 2], xtol=1e-18) for i in crossings]
    return list(steady_states(parameters, np.array([0, *forces])))


def is_stable(parameters: Values, state: Floats) -> bool:
    """Tells whether a steady state is stable."""
    step = 1e-7 * state.sum()
    jacobian = [
        (SEIHR.change(parameters, state + move) - SEIHR.change(parameters, state - move)) / (2 * step)
        for move in step * np.eye(len(state))
    ]
    return bool(np.linalg.eigvals(jacobian).real.max() < 0)


def kind_of(state: Floats) -> str:
    """Names the kind of a steady state."""
    if _shares(state)[_EXPOSED] > _NOBODY:
        return "endemic"
    return "in quarantine only" if _shares(state) @ _CARRYING > _NOBODY else "disease-free"


def _shares(states: Floats) -> Floats:
    return states / states.sum(axis=-1, keepdims=True)


def search_backward(candidates: Values) -> tuple[float, Values]:
    """The share of the sets that bifurcate backward, and the one that persists at the lowest R_0."""
    columns = np.broadcast_arrays(*candidates.values())
    sets = [
        with_disease_free_state(dict(zip(candidates, row, strict=True))) for row in zip(*columns, strict=True)
    ]
    lowest = np.array([endemic_branch(each).r_0.min() for each in sets])
    return float(np.mean(lowest < 1 - _ROUNDING)), sets[lowest.argmin()]


def equilibria(beliefs: Beliefs) -> Answer:
    """Answers which steady states the model has."""
    central = beliefs.central
    variants = {
        "as printed": as_printed(central),
        "infection needs an infector": with_disease_free_state(central),
    }
    share, extreme = search_backward(beliefs.across_ranges(beliefs.latin_hypercube(_SEARCHED_SETS)))
    notes = [
        "As printed, the quarantined are infected with no infector, so once anyone is quarantined there is no"
        " disease-free state. Infection then persists at any R_0, which is no bifurcation.",
        f"Without that flow, {share:.1%} of {_SEARCHED_SETS:,} sets of parameters across their ranges"
        " bifurcate backward: they have an endemic equilibrium at an R_0 below 1.",
    ]
    if share:
        lowest = endemic_branch(extreme).r_0.min()
        # Halfway into the range of R_0 where both outcomes are stable.
        factor = (1 + lowest) / 2 / basic_reproduction_number(extreme)
        variants["most backward set"] = {
            **extreme,
            **{
                name: factor * extreme[name] for name in ("community_transmission", "quarantine_transmission")
            },
        }
        waning = extreme["waning_rate"]
        notes.append(f"The most backward one persists down to R_0 = {lowest:.3f}, with xi = {waning:.2g}.")
    if len(beliefs.draws["exposed_contact"]) > 1:
        notes.append(_across_the_posterior(beliefs))
    table = pd.DataFrame(
        {
            "equations": name,
            "r_0": basic_reproduction_number(parameters),
            "equilibrium": kind_of(state),
            "stable": "yes" if is_stable(parameters, state) else "no",
            "infected_share": round(float(_shares(state) @ _CARRYING), 12) + 0.0,
        }
        for name, parameters in variants.items()
        for state in find_equilibria(parameters)
    )
    notes.append("R_0 here is at the disease-free state's own S/N and Nq/N.")
    return Answer(
        "Equilibria" + beliefs.about,
        table,
        lambda: _chart(dict(list(variants.items())[1:])),
        [*notes, *beliefs.notes],
    )


def _across_the_posterior(beliefs: Beliefs) -> str:
    draws = {name: each[:: len(each) // 200] for name, each in beliefs.draws.items()}
    sets = (dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True))
    endemic = np.mean([len(find_equilibria(with_disease_free_state(each))) > 1 for each in sets])
    return (
        f"The table is at the posterior's medians; {endemic:.0%} of its draws have an endemic equilibrium."
        " As in the fit, no resident is quarantined (theta1 is 0); --published lets them be."
    )


def _chart(variants: dict[str, Values]) -> Figure:
    figure = style.new_figure(7, 3.6)
    for index, (name, parameters) in enumerate(variants.items(), start=1):
        axes, branch = style.new_axes(figure, 1, len(variants), index), endemic_branch(parameters)
        shown = np.append(True, branch.r_0[:-1] < 2)
        r_0, share = branch.r_0[shown], branch.infected_share[shown]
        turn = r_0.argmin()
        axes.plot(r_0[turn:], share[turn:], color=style.BLUE, label="Endemic branch")
        axes.plot(r_0[: turn + 1], share[: turn + 1], "--", color=style.VERMILION, label="Its backward part")
        axes.axvline(1, color=style.INK, linewidth=0.8)
        axes.set(xlim=(0, 2), ylim=(0, 1.2 * share.max()))
        axes.set_xlabel("R_0", color=style.MUTED)
        axes.set_ylabel("Share infected" * (index == 1), color=style.MUTED)
        style.title(axes, name.capitalize())
    style.legend(axes)
    return figure
