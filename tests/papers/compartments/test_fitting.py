from datetime import date, timedelta

import numpy as np
import pytest

from nowcast.as_of.arrays import model_input
from nowcast.as_of.files import read_tables
from nowcast.as_of.sources import known_on
from nowcast.config.fitting import FitSettings
from nowcast.data.tables import Tables
from nowcast.models.running import FitTask, run_task
from nowcast.papers.compartments.flows import reproduction_number
from nowcast.papers.fits import Subject
from nowcast.papers.seihr import flows as seihr
from nowcast.papers.seihr.contacts import contact_ratios, fit_phases
from nowcast.papers.seiqjr import flows as seiqjr
from tests.support.formulas import closed_form_r
from tests.support.model_inputs import AS_OF, input_of, reported_cases
from tests.support.statuses import by_status

pytestmark = pytest.mark.fits

DAYS, CHANGE = 60, 30
AFTER = np.arange(DAYS + 6) >= CHANGE
PHASES = {"phases": [AS_OF - timedelta(days=DAYS - 1 - CHANGE)]}


def passed(model, data):
    result = run_task(FitTask(model, data))
    assert result.failure is None
    return result


def assert_covers(interval, truth, widest):
    assert interval.lower < truth < interval.upper < widest * interval.lower


def counted(solution, flows, seed):
    return np.random.default_rng(seed).poisson(solution.daily(flows)[:DAYS])


def test_seiqjr_recovers_two_phases_from_the_isolated_and_the_removed():
    truth = seiqjr.PUBLISHED | {"symptomatic_transmission": np.where(AFTER, 0.9, 1.7), "discharge_rate": 0.11}
    initial = seiqjr.SEIQJR.state({"S": 1e10, "E": 76, "I": 20, "Q": 90, "J": 100})
    solution = seiqjr.SEIQJR.solve(truth, initial, DAYS + 6)
    statuses = by_status(
        isolated=counted(solution, seiqjr.is_isolation, 1), removed=counted(solution, seiqjr.is_removal, 2)
    )
    # Half of the cases reach the cases table, and its forecast is on that scale.
    cases = reported_cases(counted(solution, seiqjr.is_onset, 3) // 2)
    result = passed("seiqjr", input_of(cases, statuses=statuses, settings=PHASES))
    rt = closed_form_r(truth)
    assert_covers(result.curve("rt").interval(-45), rt[0], 1.5)
    assert_covers(result.rt_today, rt[-1], 1.8)
    assert_covers(result.parameters["discharge_rate"], 0.11, 2)
    assert_covers(result.curve("onsets").interval(3), solution.daily(seiqjr.is_onset)[DAYS + 2] / 2, 4)


def test_seihr_recovers_two_phases_and_the_prevalence_in_travellers():
    contacts = {name: seihr.PUBLISHED[name] * np.where(AFTER, 1.6, 2.5) for name in seihr.COMMUNITY_CONTACTS}
    travel = {"quarantined_arrivals": 2000.0, "traveller_prevalence": 0.005, "imports": 1.0}
    truth = seihr.PUBLISHED | contacts | travel
    initial = seihr.FITTED.state({"S": 1e10, "Em": 40, "Im": 6, "Eq": 10, "Et": 35, "Nq": 24_000})
    solution = seihr.FITTED.solve(truth, initial, DAYS + 6)
    onsets = counted(solution, lambda f: f.rate.endswith("onset_rate") and f.source != "Et", 1)
    data = input_of(
        reported_cases(onsets),
        reported_cases(counted(solution, lambda f: f.source == "Et", 2), origin="imported"),
        statuses=by_status(quarantined=np.full(DAYS, 2000)),
        settings=PHASES,
    )
    result = passed("seihr", data)
    rt = reproduction_number(seihr.FITTED, truth, {"S": 1})
    assert_covers(result.curve("rt").interval(-40), rt[0], 1.5)
    assert_covers(result.rt_today, rt[-1], 1.8)
    assert list(result.parameters) == ["a1", "a2", "a3", "a4", "a5", "traveller_prevalence"]
    assert_covers(result.parameters["traveller_prevalence"], 0.005, 10)
    assert_covers(result.curve("imported_onsets").interval(2), 10, 30)


def test_seihr_follows_the_symptomatic_where_they_are_given_and_fresh():
    growing, steady = np.rint(20 * np.exp(0.06 * np.arange(40))), reported_cases(np.full(40, 50))
    assert passed("seihr", input_of(steady, statuses=by_status(symptomatic=growing))).rt_today.median > 1.1
    growing[-10:] = np.nan
    stale = passed("seihr", input_of(steady, statuses=by_status(symptomatic=growing)))
    assert 0.1 < stale.above_one_probability < 0.75
    assert "so the cases are fitted instead" in stale.notes[0]


def test_a_fade_to_zero_gives_finite_counts_and_no_rt():
    result = run_task(FitTask("seiqjr", input_of(reported_cases([8] * 15 + [3] * 5 + [0] * 30))))
    # The share of draws that diverge here lies on either side of its limit, by seed and by rounding.
    assert result.failure in (None, f"{result.diagnostics.divergences} of 3000 draws diverged")
    assert result.rt_today is None
    assert result.curve("reports").interval(6).upper < 5


def test_seiqjr_passes_its_checks_on_wenzhou(shared_data):
    china = shared_data / "published/china"
    files = {
        "cases": china / "wenzhou_plot_0106_0205.txt",
        "statuses": china / "china_hubei_wuhan_wenzhou_shenzhen_daily.csv",
    }
    tables = read_tables(files, "温州市", {})[1]
    data = input_of(
        tables.cases, statuses=tables.statuses, as_of=date(2020, 2, 8), settings={"form": "paper"}
    )
    assert [np.nansum(data.statuses[name]) for name in ("isolated", "removed")] == [438, 70]
    assert_covers(passed("seiqjr", data).rt_today, 0.93, 2)


@pytest.fixture(scope="module")
def hong_kong(shared_data):
    cases = read_tables({"cases": shared_data / "benchmarks/hong-kong/cases.csv"}, None, {})[1].cases
    return lambda day, **settings: model_input(
        Tables(known_on("cases", cases, day)), day, FitSettings(**settings)
    )


@pytest.mark.parametrize("model", ["seiqjr", "seihr"])
def test_hong_kong_s_third_wave_is_seen_in_early_july(hong_kong, model):
    assert passed(model, hong_kong(date(2020, 7, 9))).above_one_probability > 0.9


def test_seihr_fits_hong_kong_s_four_phases(hong_kong):
    starts = [date(2020, 1, 24), date(2020, 3, 25), date(2020, 7, 20), date(2020, 7, 30)]

    def as_known_on(day):
        return Subject(hong_kong(day, phases=starts))

    latest = as_known_on(date(2020, 10, 31))
    phases = fit_phases(latest, as_known_on)
    assert [phase.start for phase in phases] == starts
    assert [phase.fit.problems for phase in phases] == [[], [], [], []]
    table = contact_ratios(latest, phases, {}).table.set_index(["quantity", "phase"])["median"]
    assert {"a1", "a2", "a3", "a4", "a5"} < set(table.index.unique("quantity"))
    assert table["rt", 4] < 1
    assert table["r_squared_cumulative"].min() > 0.9
