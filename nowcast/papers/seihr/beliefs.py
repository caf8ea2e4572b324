"""The parameters that an analysis of `seihr` starts from: a fit's, or the paper's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.stats import qmc

from nowcast.epi.arrays import Floats
from nowcast.papers.compartments.flows import Values
from nowcast.papers.fits import Fit, Subject, checked
from nowcast.papers.seihr import flows
from nowcast.papers.seihr.parameters import TABLE

if TYPE_CHECKING:
    from nowcast.papers.compartments.fitting import Epidemic


@dataclass(frozen=True)
class Beliefs:
    about: str  # ends each title
    draws: Mapping[str, Floats]  # of every parameter of the printed equations; the paper has one draw
    shares: tuple[Floats | float, Floats | float]  # S/N and Nq/N, at which R is taken
    ranges: Mapping[str, tuple[float, float]]
    population: float
    seed: int = 0
    notes: Sequence[str] = ()

    @property
    def central(self) -> dict[str, float]:
        return {name: float(np.median(draws)) for name, draws in self.draws.items()}

    def across_ranges(self, unit_cube: Floats) -> Values:
        """From [set, range], each between 0 and 1."""
        values = qmc.scale(unit_cube, *zip(*self.ranges.values(), strict=True))
        return self.central | dict(zip(self.ranges, values.T, strict=True))

    def latin_hypercube(self, sets: int) -> Floats:
        return qmc.LatinHypercube(len(self.ranges), seed=self.seed).random(sets)


def published_beliefs(seed: int = 0) -> Beliefs:
    """Draws parameters around the paper's values."""
    return Beliefs(
        about=", at the paper's values",
        draws={name: np.array([value]) for name, value in flows.PUBLISHED.items()},
        shares=(1.0, 1.0),
        ranges={name: (row.low, row.high) for name, row in TABLE.items()},
        population=flows.POPULATION,
        seed=seed,
        notes=["The paper's formula for R_0 takes both S/N and Nq/N as 1, which no population can have."],
    )


def fit_seihr(subject: Subject, window: int | None = None) -> "Fit[Epidemic]":
    """Fits `seihr`, and keeps its inside."""
    from nowcast.papers.seihr.fitting import fit

    return checked(lambda careful: Fit(*fit(subject.data, subject.seed, careful, window)))


def fitted_beliefs(subject: Subject) -> Beliefs:
    """The as-of day's. Fitted ratios range over their 95% intervals; the rest keep the paper's ranges."""
    subject.require_todays_rt()
    found = fit_seihr(subject)
    epidemic, paper = found.state, published_beliefs()
    today = epidemic.problem.frame.today
    draws = {name: epidemic.daily(name)[:, today] for name in flows.PUBLISHED}
    # The fit has no self-quarantine; and the equations have no departures to balance arrivals for long.
    draws |= {name: np.zeros_like(draws[name]) for name in ("self_quarantine_rate", "quarantined_arrivals")}
    ranges = {name: bounds for name, bounds in paper.ranges.items() if name != "self_quarantine_rate"}
    for name in flows.CONTACT_RATIOS:
        ranges[name] = tuple(np.quantile(draws[name], [0.025, 0.975]))
    shares = epidemic.shares
    return Beliefs(
        about=subject.title(""),
        draws=draws,
        shares=(1 - shares["Nq"][:, today], shares["Nq"][:, today]),
        ranges=ranges,
        population=sum(subject.data.settings.population.values()) or flows.POPULATION,
        seed=subject.seed,
        notes=found.notes,
    )
