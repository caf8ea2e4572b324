"""Hands a parent's estimates to the regions within it that are too small to stand alone."""

from dataclasses import replace
from datetime import date

from nowcast.alerts.news import LEANS_ON
from nowcast.config.fitting import Borrowed
from nowcast.config.root import Config
from nowcast.models.borrowing import lend
from nowcast.models.protocol import ModelInput
from nowcast.models.running import RECENT_DAYS
from nowcast.steps.hashing import identity
from nowcast.steps.preparing import Prepared
from nowcast.store.database import Store
from nowcast.store.runs import read_run
from nowcast.store.summaries import last_published

# Those that read `FitSettings.borrowed`. Each borrows from its own run for the parent.
BORROWING_MODELS = {"mobility_sir"}


def lender_of(config: Config, region: str, model: str) -> str | None:
    """The parent, if this model borrows from it on the days when the region has few cases."""
    own = config.regions[region]
    return own.parent if own.borrow_below and model in BORROWING_MODELS else None


def is_small(config: Config, prepared: Prepared) -> bool:
    run = prepared.provenance
    return prepared.data is not None and run.recent_cases < config.regions[run.region].borrow_below


def run_of_day(store: Store, as_of: date, region: str, model: str) -> int | None:
    """The id of the published one. An earlier day's would lend an old trend as today's."""
    with store.reading() as db:
        run = last_published(db, region, model, as_of)
    return run.id if run and run.as_of == as_of else None


def read_loan(store: Store, run_id: int | None) -> Borrowed | None:
    if run_id is None:
        return None
    with store.reading() as db:
        return lend(read_run(db, run_id)[1])


def with_borrowed(data: ModelInput, borrowed: Borrowed | None) -> ModelInput:
    return replace(data, settings=data.settings.model_copy(update={"borrowed": borrowed}))


def borrow(config: Config, prepared: Prepared, parent: str, borrowed: Borrowed | None) -> Prepared:
    """With nothing to borrow, the region is fitted alone. Either way a note says so."""
    assert prepared.data is not None
    few = f"local reports are few ({prepared.provenance.recent_cases:,} in {RECENT_DAYS} days)"
    if borrowed is None:
        note = f"{few}, but {parent} has no estimate for this day to lean on, so they stand alone"
        return replace(prepared, notes=(note, *prepared.notes))
    data = with_borrowed(prepared.data, borrowed)
    provenance = replace(
        prepared.provenance,
        input_hash=identity(data, config.seed),
        settings=data.settings.model_dump(mode="json"),
    )
    note = f"{few}, {LEANS_ON}{parent}"
    return replace(prepared, data=data, provenance=provenance, notes=(note, *prepared.notes))
