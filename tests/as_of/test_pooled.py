"""The other regions' daily reports, and a region's public holidays, as a model gets them."""

import numpy as np
import pytest

from nowcast.as_of.stored import rebuild_task
from nowcast.errors import InputError
from nowcast.hashing import identity
from tests.support.counties import DAYS

_REGIONS = "region,parent,population\nstate,,\ncity,state,900000\ntown,state,90000\nvillage,state,9000\n"


@pytest.fixture(autouse=True)
def _pooling(monkeypatch):
    monkeypatch.setattr("nowcast.runs.setup.POOLING_MODELS", {"cheap"})


def data_of(counties, region):
    return rebuild_task(counties.store, counties.latest(region).id).data


def test_a_region_gets_its_parent_and_the_others_and_so_does_its_stored_run(counties):
    counties.configure(regions=_REGIONS)
    counties.report(city=[40] * DAYS, town=[20] * DAYS, village=[10] * DAYS)
    counties.run()
    town = data_of(counties, "town")
    assert (town.pool.parent[-1], town.pool.others[:, -1].tolist()) == (70, [40, 10])
    assert identity(town) in {identity(task.data) for task in counties.executor.tasks}
    state = data_of(counties, "state").pool
    assert (state.parent, state.others[:, -1].tolist()) == (None, [40, 20, 10])


def test_the_run_of_a_model_that_does_not_pool_is_rebuilt_without_the_others(counties, monkeypatch):
    monkeypatch.setattr("nowcast.runs.setup.POOLING_MODELS", set())
    counties.run()
    assert data_of(counties, "city").pool is None


def test_a_region_that_falls_silent_is_no_fall_in_the_parent(counties):
    counties.configure(regions=_REGIONS)
    counties.report(city=[40] * DAYS, town=[20] * (DAYS - 4), village=[10] * DAYS)
    counties.run()
    pool = data_of(counties, "city").pool
    assert set(pool.parent[-21:]) == {50}
    np.testing.assert_array_equal(pool.others[0, -5:], [20, *[np.nan] * 4])


def test_regions_with_sources_of_their_own_follow_each_others_corrections(counties):
    sources = '[sources.other]\nregion = "town"\nlocation = "town.csv"'
    counties.configure(f'region = "city"\n{sources}', _REGIONS)
    counties.report(city=[40] * DAYS)
    counties.report("town.csv", town=[20] * DAYS)
    counties.tick()
    counties.report("town.csv", town=[20] * (DAYS - 1) + [25])
    counties.tick(minute=45)
    assert data_of(counties, "city").pool.parent[-2:].tolist() == [60, 65]


def test_a_region_has_its_parents_country_unless_it_names_its_own(counties):
    counties.configure('[regions.state]\ncountry = "de"\n[regions.town]\ncountry = "DE-BY"', _REGIONS)
    assert [counties.config.fit_settings(name).country for name in ("city", "town")] == ["DE", "DE-BY"]


@pytest.mark.parametrize(("code", "remedy"), [("Germany", "ISO 3166"), ("DE-XX", "DE-BY")])
def test_an_unknown_country_is_refused_with_a_remedy(counties, code, remedy):
    with pytest.raises(InputError, match=rf"(?s)regions\.town\.country.*{remedy}"):
        counties.configure(f'[regions.town]\ncountry = "{code}"', _REGIONS)
