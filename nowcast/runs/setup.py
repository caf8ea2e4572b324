"""From a snapshot to a model's input, with the record that is stored beside its results."""

import logging
from dataclasses import dataclass, replace
from datetime import date

from nowcast.alerts.rule import RecentCases
from nowcast.as_of.stored import StoredDay
from nowcast.config.fitting import FitSettings
from nowcast.errors import InputError
from nowcast.hashing import identity
from nowcast.models.protocol import ModelInput
from nowcast.models.registry import code_version
from nowcast.models.running import recent_local_cases
from nowcast.reports.sentences import describe
from nowcast.store.database import DatabaseUnavailable
from nowcast.store.runs import Provenance

log = logging.getLogger(__name__)

# Those that read `ModelInput.pool`.
POOLING_MODELS = {"mobility_sir", "seiqr", "ensemble"}


@dataclass(frozen=True)
class RunSetup:
    """One region on one day, ready to be fitted."""

    as_of: date
    provenance: Provenance
    data: ModelInput | None = None
    obstacle: str | None = None  # why there is no data to fit
    cases: RecentCases | None = None
    stale: bool = False  # a source of cases has failed or fallen silent
    notes: tuple[str, ...] = ()  # to go with the model's own


def set_up(day: StoredDay, region: str, settings: FitSettings, seed: int) -> RunSetup:
    """The region's run of that day, with nothing borrowed. A fault becomes its `obstacle`."""
    try:
        return _set_up(day, region, settings, seed)
    except DatabaseUnavailable:
        raise
    except Exception as error:
        # It would otherwise stop every region after this one, at every tick.
        log.debug("a region could not be prepared", exc_info=True)
        obstacle = f"its data could not be prepared: {type(error).__name__}: {error}"
        return RunSetup(
            day.as_of, Provenance(region, "", {}, {}, code_version(), None, 0, []), obstacle=obstacle
        )


def for_model(setup: RunSetup, model: str, seed: int) -> RunSetup:
    """A model that does not read the other regions' reports is not fitted again when they change."""
    provenance, data = replace(setup.provenance, code_version=code_version(model)), setup.data
    if data is not None and data.pool is not None and model not in POOLING_MODELS:
        data = replace(data, pool=None)
        inputs: dict[str, object] = {**provenance.inputs, "pool": None, "pooled_vintages": {}}
        provenance = replace(provenance, input_hash=identity(data, seed), inputs=inputs)
    return replace(setup, data=data, provenance=provenance)


def _set_up(day: StoredDay, region: str, settings: FitSettings, seed: int) -> RunSetup:
    snapshot = day.snapshot(region)
    through = snapshot.periods.data_through if snapshot.has_source_of_cases else None
    recorded = day.inputs(region, snapshot).model_dump(mode="json"), settings.model_dump(mode="json")
    provenance = Provenance(region, "", *recorded, code_version(), through, 0, [], snapshot.warnings)
    if snapshot.obstacles:
        return RunSetup(day.as_of, provenance, obstacle="; ".join(map(describe, snapshot.obstacles)))
    try:
        data = snapshot.model_input(settings)
    except InputError as error:
        return RunSetup(day.as_of, provenance, obstacle=str(error))
    provenance = replace(
        provenance,
        input_hash=identity(data, seed),
        recent_cases=recent_local_cases(data),
        warnings=list(map(describe, snapshot.warnings)),
    )
    notes = tuple(map(describe, snapshot.notes))
    return RunSetup(day.as_of, provenance, data, None, RecentCases.of(data), bool(snapshot.gaps), notes)
