"""The share of infections that become cases, which counts show only once susceptibles run low."""

import numpy as np
import pandas as pd
from scipy.special import expit

from nowcast.epi.arrays import Floats
from nowcast.models.mobility_sir.priors import ASCERTAINMENT_LOGIT_SD
from nowcast.models.protocol import TODAY
from nowcast.papers.answer import INTERVALS, Answer, Panel, draw, interval, ranged
from nowcast.papers.fits import Subject
from nowcast.papers.mobility_sir.mobility_fits import fit_paper
from nowcast.papers.mobility_sir.outputs import POOR_FIT_DISPERSION, dispersion, epidemic

# Below this share infected, immunity moves R_t by less than what no model of mobility explains.
_LEAST_INFECTED = 0.1
_CANNOT = "The data cannot identify the ascertainment"


def ascertainment(subject: Subject) -> Answer:
    """Answers what share of infections become cases."""
    fit = fit_paper(subject)
    setting, posterior = fit.state
    logits = posterior["ascertainment_logit"]
    prior = np.random.default_rng(subject.seed).normal(
        setting.ascertainment_logit, ASCERTAINMENT_LOGIT_SD, 100_000
    )
    table = pd.DataFrame(
        {"belief": name} | interval(expit(draws), "ascertainment")
        for name, draws in (("prior", prior), ("posterior", logits))
    )
    if subject.data.settings.population:
        course = epidemic(setting, posterior)
        infected = 1 - course.susceptible[:, TODAY].sum(axis=1)
        verdict = _verdict(infected, logits, dispersion(setting, course))
    else:
        verdict = f"{_CANNOT} without a population, so the figure is the prior."
    notes = [
        verdict,
        "It is fitted in the paper form, to the cases that have an onset date.",
        INTERVALS,
        *fit.notes,
    ]
    panel = Panel("Share of infections that become cases", table, "belief", "ascertainment")
    return Answer(subject.title("Ascertainment"), table, lambda: draw([panel]), notes)


def _verdict(infected: Floats, logits: Floats, excess_variance: float) -> str:
    share = f"{ranged(100 * infected, '.2g')} percent of the population were infected"
    if np.median(infected) < _LEAST_INFECTED or logits.std() > ASCERTAINMENT_LOGIT_SD / 2:
        return (
            f"{_CANNOT}: {share}, too few for immunity to show in the counts. Take the figure as an"
            " assumption; a survey of antibodies would measure it."
        )
    if excess_variance > POOR_FIT_DISPERSION:
        return (
            f"{_CANNOT}: the model fits them poorly, and may be reading other changes as immunity (it has it"
            f" that {share}). Do not use the posterior."
        )
    return (
        f"The data identify the ascertainment, since {share}. That holds only if nothing but mobility and"
        " immunity changed transmission, and nobody was immune when the data began."
    )
