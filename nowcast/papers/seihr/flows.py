"""The SEIHR model of Yuan et al. The paper's symbol for each parameter is in parameters.py.

S is susceptible, Nq quarantined and susceptible, E exposed, I infectious, H in hospital and R recovered;
m means moving freely, q quarantined, a asymptomatic and s symptomatic. Where the paper's Table 2 and its
equations disagree on which epsilon is which, this follows the equations.
"""

from nowcast.epi.arrays import Floats
from nowcast.papers.compartments.flows import Flow, System, Values
from nowcast.papers.seihr.parameters import TABLE

COMPARTMENTS = ("S", "Nq", "Em", "Eq", "Ia", "Im", "Iq", "Ha", "Hs", "R")

_IN_QUARANTINE = "quarantine_leak * quarantine_transmission"
_TRANSMISSION_AND_COURSE = (
    Flow("S", "Em", "community_transmission * exposed_contact", infector="Em"),
    Flow("S", "Em", "community_transmission * asymptomatic_contact", infector="Ia"),
    Flow("S", "Em", "community_transmission * symptomatic_contact", infector="Im"),
    Flow("Nq", "Em", f"{_IN_QUARANTINE} * exposed_quarantine_contact", infector="Em"),
    Flow("Nq", "Em", f"{_IN_QUARANTINE} * asymptomatic_quarantine_contact", infector="Ia"),
    Flow("Nq", "Em", f"{_IN_QUARANTINE} * symptomatic_quarantine_contact", infector="Im"),
    Flow(None, "Nq", "quarantined_arrivals"),  # m_Nq
    Flow("Nq", "S", "release_rate"),
    Flow("Em", "Ia", "asymptomatic_onset_rate"),
    Flow("Em", "Im", "symptomatic_onset_rate"),
    Flow("Em", "Eq", "exposed_quarantine_rate"),
    Flow("Eq", "Iq", "quarantined_onset_rate"),
    Flow("Ia", "Ha", "asymptomatic_admission_rate"),
    Flow("Ia", "R", "asymptomatic_recovery_rate"),
    Flow("Im", "Iq", "symptomatic_quarantine_rate"),
    Flow("Im", "Hs", "symptomatic_admission_rate"),
    Flow("Im", "R", "symptomatic_recovery_rate"),
    Flow("Im", None, "symptomatic_death_rate"),
    Flow("Iq", "Hs", "quarantined_admission_rate"),
    Flow("Iq", "R", "quarantined_recovery_rate"),
    Flow("Iq", None, "quarantined_death_rate"),
    Flow("Ha", "R", "asymptomatic_discharge_rate"),
    Flow("Hs", "R", "symptomatic_discharge_rate"),
    Flow("Hs", None, "hospital_death_rate"),
)

# Equation 1. `unexplained` infects the quarantined with no infector.
SEIHR = System(
    COMPARTMENTS,
    (
        *_TRANSMISSION_AND_COURSE,
        Flow("S", "Nq", "self_quarantine_rate"),
        Flow("Nq", "Eq", "unexplained"),
        Flow("R", "S", "waning_rate"),
        Flow(None, "S", "births"),
        Flow(None, "S", "free_arrivals"),  # m_N
        *(Flow(name, None, "natural_death_rate") for name in COMPARTMENTS),
    ),
)

# What is fitted. Travellers have a prevalence in place of `unexplained`, and Et is their part of Eq. Births,
# natural deaths and waning are too slow to matter in a window, and self-quarantine would only rescale
# transmission.
FITTED = System(
    ("Et", *COMPARTMENTS),
    (
        *_TRANSMISSION_AND_COURSE,
        Flow(None, "Et", "quarantined_arrivals * traveller_prevalence"),
        Flow("Et", "Iq", "quarantined_onset_rate"),
        Flow(None, "Em", "imports"),  # those whom imported cases infect
    ),
)

COMMUNITY_CONTACTS = ("exposed_contact", "asymptomatic_contact", "symptomatic_contact")
CONTACT_RATIOS = (*COMMUNITY_CONTACTS, "exposed_quarantine_contact", "asymptomatic_quarantine_contact")
# The paper gives no values for the arrivals.
PUBLISHED = {name: float(row.value) for name, row in TABLE.items()} | {
    "quarantined_arrivals": 0.0,
    "free_arrivals": 0.0,
}
POPULATION = 7_520_800


def as_printed(p: Values) -> Values:
    """Gives the parameters of the model as the paper prints it."""
    return {**p, "unexplained": 1 - p["release_rate"] - p["quarantine_leak"]}


def with_disease_free_state(p: Values) -> Values:
    """Nobody is infected without an infector."""
    return {**p, "unexplained": 0.0}


def r_0_parts(
    p: Values, susceptible: Floats | float = 1.0, quarantined: Floats | float = 1.0
) -> dict[str, Floats | float]:
    """Equation 5, by infector. As printed it takes both S/N and Nq/N as 1."""
    outside = p["community_transmission"] * susceptible
    inside = p["quarantine_leak"] * p["quarantine_transmission"] * quarantined

    def days_in(stage: str) -> Floats | float:
        return 1 / sum(p[flow.rate] for flow in SEIHR.flows if flow.source == stage)

    def infections_a_day(infector: str) -> Floats | float:
        return p[f"{infector}_contact"] * outside + p[f"{infector}_quarantine_contact"] * inside

    asymptomatic_share = p["asymptomatic_onset_rate"] * days_in("Em")
    symptomatic_share = p["symptomatic_onset_rate"] * days_in("Em")
    return {
        "Em": infections_a_day("exposed") * days_in("Em"),
        "Ia": asymptomatic_share * infections_a_day("asymptomatic") * days_in("Ia"),
        "Im": symptomatic_share * infections_a_day("symptomatic") * days_in("Im"),
    }
