"""The replay of a day gives the snapshot that its live run had."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nowcast.as_of.files import read_tables
from nowcast.as_of.stored import StoredDay
from nowcast.compute.executor import InProcessExecutor
from nowcast.config.fitting import FitSettings
from nowcast.config.loading import load_config
from nowcast.cycle import run_cycle, tick
from nowcast.errors import InputError
from nowcast.hashing import identity
from nowcast.ingest.hold import accept_pull
from nowcast.runs.from_files import tasks_by_date
from nowcast.store.opening import open_store
from nowcast.store.overview import read_overview
from tests.support.clock import stopped_at
from tests.support.department import WAVE, at, day

_FIRST = 24
_CONFIG = """
[region_defaults]
models = ["cheap"]
shadows = false
[regions.all]
[regions.a]
parent = "all"
[regions.b]
parent = "all"
[sources.cases]
location = "cases.csv"
publication_lag_days = {lag}
"""
_EVENTS = (
    "new day",
    "outage",
    "daemon down",
    "no new rows",
    "revision",
    "loss",
    "accept",
    "backfill",
    "new region",
)


class Site:
    """A shared source that grows by a day at a time, with three regions of which two are configured."""

    def __init__(self, folder, store, lag, dated, level):
        self.folder, self.store, self.dated, self.level = folder, store, dated, level
        self.text, self.published, self.revised, self.village = _CONFIG.format(lag=lag), _FIRST, 0, 3

    def publish(self, today, event):
        self.published = self.published if event == "no new rows" else today
        self.revised += event == "revision"
        self.village = 1 if event == "loss" else self.village
        if event == "new region" and "regions.c" not in self.text:
            self.text += '[regions.c]\npopulation = { "0-39" = 500, "40+" = 500 }'
        (self.folder / "nowcast.toml").write_text(self.text)
        self.config = load_config(self.folder / "nowcast.toml")
        counts = {"a": self.level + self.revised, "b": self.village, "c": 5}
        rows = [
            f"{name},{day(n - 1)},{f'{day(n)},' * self.dated}30,{count}"
            for name, count in counts.items()
            for n in range(self.published)
        ]
        header = f"region,onset_date,{'report_date,' * self.dated}age,new_cases"
        (self.folder / "cases.csv").write_text("<html>" if event == "outage" else "\n".join([header, *rows]))

    def snapshots(self, as_of, regions):
        stored = StoredDay(self.config, self.store, as_of)
        found = {region: stored.snapshot(region) for region in regions}
        return {
            name: (
                replace(s, tables=None, pooled_reports=identity(s.pooled_reports)),
                s.tables.cases.to_csv(index=False),
            )
            for name, s in found.items()
        }


@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    events=st.permutations(_EVENTS),
    lag=st.sampled_from([0, 2]),
    dated=st.booleans(),
    level=st.sampled_from([4, 40]),
)
def test_a_replay_has_the_snapshot_of_the_live_run(department, tmp_path_factory, events, lag, dated, level):
    folder, executor, live = tmp_path_factory.mktemp("site"), InProcessExecutor(), {}
    with open_store(f"sqlite:///{folder / 'nowcast.db'}") as store:
        site = Site(folder, store, lag, dated, level)
        for today, event in enumerate(["new day", *events, "new day"], _FIRST):
            site.publish(today, event)
            clock = stopped_at(at(today, 7))
            if event == "daemon down":
                continue
            if event == "backfill":
                run_cycle(site.config, store, executor, clock=clock, as_of=day(today - 3), send=False)
            tick(site.config, store, executor, clock=clock)
            if event == "accept":
                with suppress(InputError):  # nothing may be held
                    accept_pull(site.config, store, "cases")
                tick(site.config, store, executor, clock=clock)
            runs = {region: each.attempted for (region, _), each in read_overview(store).runs.items()}
            live[day(today - 1)] = runs, site.snapshots(day(today - 1), site.config.regions)

        site.publish(today, "new day")
        for as_of, (_, snapshots) in live.items():
            assert site.snapshots(as_of, snapshots) == snapshots
        # And so the same input, all the way through a real replay.
        for as_of in list(live)[1::3]:
            report = run_cycle(
                site.config, store, executor, clock=stopped_at(at(400, 7)), as_of=as_of, send=False
            )
            replayed = {each.run.region: each.run.input_hash for each in report.outcomes}
            assert all(replayed[region] == run.input_hash for region, run in live[as_of][0].items())


@pytest.mark.parametrize("days_later", [0, 3])
def test_fit_takes_the_snapshot_that_the_daemon_does(department, days_later):
    department.report([20] * 25)
    with (department.folder / "cases.csv").open("a") as file:
        file.write(f"\n{day(2)},{day(20)},900")
    [run] = department.tick(at(25 + days_later, 7)).fitted
    _, tables = read_tables({"cases": department.folder / "cases.csv"}, None, {})
    [task] = tasks_by_date(
        tables, [run.as_of], FitSettings(), model="", seed=0, samples=0, mobility_lag=0
    ).values()
    assert identity(task.data, 0) == run.input_hash
    assert task.data.report_states[-5 - days_later :].tolist() == [2, 0, 0, 0, 0] + [1] * days_later


def test_rows_and_revisions_that_come_later_change_nothing(department):
    def input_hash():
        return department.replay(24).outcomes[0].run.input_hash

    department.report(WAVE[:25])
    department.tick(at(25, 7))
    first = input_hash()
    department.report([count + 3 for count in WAVE])
    department.tick(at(26, 7))
    assert input_hash() == first
