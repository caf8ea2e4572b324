"""What R_0 is made of, and how it and the attack rate respond to each parameter."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from SALib.analyze import sobol
from SALib.sample import sobol as sobol_design
from scipy.stats import rankdata

from nowcast.epi.arrays import Floats
from nowcast.papers.answer import Answer, interval
from nowcast.papers.seihr.beliefs import Beliefs
from nowcast.papers.seihr.flows import SEIHR, r_0_parts, with_disease_free_state
from nowcast.papers.seihr.parameters import SYMBOLS
from nowcast.reports.charts import style

OUTPUTS = ("r_0", "attack_rate")
_SEEDS = 100
_DAYS = 182
_SETS_AT_ONCE = 200
_CHARTED = 12


def partial_rank_correlations(inputs: Floats, output: Floats) -> Floats:
    """Gives each input's partial rank correlation with the output."""
    precision = np.linalg.pinv(np.corrcoef(rankdata(np.column_stack([inputs, output]), axis=0).T))
    return -precision[-1, :-1] / np.sqrt(precision[-1, -1] * np.diag(precision)[:-1])


def sensitivity(beliefs: Beliefs, samples: int = 512) -> Answer:
    """Sobol's design wants `samples` to be a power of 2."""
    names = [SYMBOLS[name] for name in beliefs.ranges]
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    hypercube = beliefs.latin_hypercube(4 * samples)
    # SALib takes a seed of 0 for none.
    seed = beliefs.seed + 1
    design = sobol_design.sample(problem, samples, calc_second_order=False, seed=seed)
    tables = []
    for output, ranked, varied in zip(
        OUTPUTS, _outputs(beliefs, hypercube), _outputs(beliefs, design), strict=True
    ):
        indices = sobol.analyze(problem, varied, calc_second_order=False, seed=seed)
        columns = {
            "prcc": partial_rank_correlations(hypercube, ranked),
            "sobol_first": indices["S1"],
            "sobol_total": indices["ST"],
            "sobol_total_error": indices["ST_conf"],
        }
        rows = pd.DataFrame({"output": output, "parameter": names} | columns).round(4)
        tables.append(rows.sort_values("prcc", key=abs, ascending=False))
    table = pd.concat(tables, ignore_index=True)
    notes = [
        "Each parameter is uniform over the paper's range, or over its 95% interval if it was fitted. A PRCC"
        f" within {1.96 / np.sqrt(len(hypercube) - len(names)):.2f} of 0 may be chance;"
        " the error is half a 95% interval.",
        f"The attack rate is infections a person in the {_DAYS} days after {_SEEDS} are exposed, with nobody"
        " infected without an infector. It spans powers of ten, so Sobol's indices are of its log.",
        *beliefs.notes,
    ]
    return Answer(
        "Sensitivity of R_0 and the attack rate" + beliefs.about, table, lambda: _chart(table), notes
    )


def _outputs(beliefs: Beliefs, unit_cube: Floats) -> tuple[Floats, Floats]:
    shares = (float(np.median(each)) for each in beliefs.shares)
    r_0 = np.asarray(sum(r_0_parts(beliefs.across_ranges(unit_cube), *shares).values()))
    initial, infections = SEIHR.state({"S": beliefs.population, "Em": _SEEDS}), []
    for sets in np.array_split(unit_cube, -(-len(unit_cube) // _SETS_AT_ONCE)):
        by_set = {name: np.reshape(each, (-1, 1)) for name, each in beliefs.across_ranges(sets).items()}
        parameters = with_disease_free_state(by_set)
        steps = SEIHR.stable_steps(SEIHR.rates(parameters))
        solution = SEIHR.solve(parameters, initial, _DAYS, steps)
        infections.append(solution.daily(lambda flow: flow.infector).sum(axis=1))
    return r_0, np.log(np.concatenate(infections) / beliefs.population)


def _chart(table: pd.DataFrame) -> Figure:
    figure = style.new_figure(8, 6.5)
    for row, (output, label) in enumerate(zip(OUTPUTS, ("R_0", "Attack rate"), strict=True)):
        rows = table[table["output"] == output].head(_CHARTED).iloc[::-1]
        left, right = (style.new_axes(figure, 2, 2, 2 * row + column) for column in (1, 2))
        left.barh(
            rows["parameter"], rows["prcc"], color=np.where(rows["prcc"] > 0, style.VERMILION, style.BLUE)
        )
        left.set_xlim(-1, 1)
        style.title(left, f"{label}: partial rank correlation")
        right.barh(rows["parameter"], rows["sobol_total"], color=style.SKY, label="Total")
        right.barh(rows["parameter"], rows["sobol_first"], 0.35, color=style.INK, label="On its own")
        style.title(right, f"{label}: share of variance")
    style.legend(right)
    return figure


_INFECTORS = {"Em": "exposed", "Ia": "asymptomatic", "Im": "symptomatic"}


def r_0_by_infector(beliefs: Beliefs) -> Answer:
    """Answers which infectors make up R_0."""
    parts = r_0_parts(beliefs.draws, *beliefs.shares)
    draws = np.column_stack([*(parts[name] for name in _INFECTORS), sum(parts.values())])
    labels = [*(f"{label} ({name})" for name, label in _INFECTORS.items()), "all"]
    table = pd.DataFrame(
        {"infector": labels} | interval(draws, "r_0") | interval(draws / draws[:, -1:], "share")
    )
    notes = ["Counts measure the total. How it splits comes from the configured rates and the priors."]
    return Answer(
        "R_0 by its three parts" + beliefs.about, table, lambda: _parts_chart(table), [*notes, *beliefs.notes]
    )


def _parts_chart(table: pd.DataFrame) -> Figure:
    figure = style.new_figure()
    axes = style.new_axes(figure)
    axes.bar(table["infector"], table["r_0"], 0.6, color=[style.SKY] * len(_INFECTORS) + [style.BLUE])
    axes.vlines(table["infector"], table["r_0_lower"], table["r_0_upper"], color=style.INK)
    axes.axhline(1, color=style.INK, linewidth=0.8, linestyle="--")
    style.title(axes, "Infections for each infection, with 95% intervals")
    return figure
