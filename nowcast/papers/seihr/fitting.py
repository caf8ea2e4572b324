"""Fits the contact ratios to the symptomatic, or else to the local cases; and travellers' prevalence."""

import numpy as np

from nowcast.epi.arrays import Floats
from nowcast.models.protocol import ModelInput, ModelOutput
from nowcast.papers.compartments import fitting, priors
from nowcast.papers.compartments.fitting import to_output
from nowcast.papers.compartments.flows import Flow
from nowcast.papers.compartments.problem import FitProblem, Frame, Stream, Unknown, frame_of, introductions
from nowcast.papers.seihr import flows
from nowcast.papers.seihr.parameters import NAMES, SYMBOLS

_CONTACT_RATIO = Unknown(sd=0.3, phase_sd=0.2)
_PREVALENCE = Unknown(sd=1.5, phase_sd=1.0, weekly_sd=0.4)
_HELD_DAYS = 7


def fit(
    data: ModelInput, seed: int, careful: bool, window: int | None = None
) -> tuple[ModelOutput, fitting.Epidemic]:
    """Fits the model, and returns its output and its epidemic."""
    problem = problem_of(frame_of(data, "symptomatic", window))
    epidemic = fitting.fit(problem, seed, careful)
    fitted = {SYMBOLS.get(name, name): epidemic.daily(name) for name in problem.unknowns if name != "imports"}
    return to_output(epidemic, fitted, seed), epidemic


def _is_local_onset(flow: Flow) -> bool:
    return flow.source in ("Em", "Eq") and flow.target in ("Ia", "Im", "Iq")


def _is_found_symptomatic(flow: Flow) -> bool:
    return flow.source == "Im" and flow.target in ("Hs", "Iq")


def problem_of(frame: Frame) -> FitProblem:
    """Says what is unknown, and what was counted."""
    configured = frame.data.settings.disease.seihr
    values = flows.PUBLISHED | {NAMES[symbol]: rate for symbol, rate in configured.items()}
    incubation_days = 1 / sum(values[flow.rate] for flow in flows.FITTED.flows if flow.source == "Em")
    imports = frame.imports(incubation_days)
    series = {"imports": imports + priors.UNSEEN_IMPORTS}
    unknowns = dict.fromkeys(flows.CONTACT_RATIOS, _CONTACT_RATIO) | {"imports": Unknown()}
    if frame.statuses:
        streams = [Stream(_is_found_symptomatic, frame.tally("symptomatic"))]
    else:
        streams = [Stream(_is_local_onset, frame.local)]
    values["imports"] = introductions(series["imports"], streams[0].observations.rough_cases)
    values["traveller_prevalence"], others = 0.0, {}
    if (travellers := _quarantined_travellers(frame)).any():
        series["quarantined_arrivals"], values["quarantined_arrivals"] = travellers, 1.0
        others["Nq"] = travellers[0] / values["release_rate"]
        if imports.any():
            values["traveller_prevalence"] = imports.sum() / travellers.sum()
            unknowns["traveller_prevalence"] = _PREVALENCE
            others["Et"] = imports[0] / values["quarantined_onset_rate"]
            streams.append(Stream(lambda flow: flow.source == "Et", frame.observe(frame.data.imported)))
    return FitProblem(
        frame=frame,
        system=flows.FITTED,
        values=values,
        series=series,
        unknowns=unknowns,
        transmission=flows.COMMUNITY_CONTACTS,
        streams=tuple(streams),
        is_local_case=_is_local_onset,
        incubation_days=incubation_days,
        others=others,
    )


def _quarantined_travellers(frame: Frame) -> Floats:
    """Days before the first count and after the last are like the nearest week."""
    daily = frame.data.statuses.get("quarantined", np.array([]))
    counted = np.flatnonzero(np.isfinite(daily))
    if not counted.size:
        return np.zeros(frame.days)
    before, after = daily[counted[:_HELD_DAYS]].mean(), daily[counted[-_HELD_DAYS:]].mean()
    day = len(daily) - 1 - frame.today + np.arange(frame.days)
    return np.interp(day, counted, daily[counted], left=before, right=after)
