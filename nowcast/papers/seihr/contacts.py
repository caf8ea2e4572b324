"""The contact ratios of each declared phase, beside series that the user brings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from nowcast.as_of.arrays import HISTORY_DAYS
from nowcast.data.parse.cells import holds_numbers, parse_numbers
from nowcast.data.parse.dates import parse_dates
from nowcast.data.parse.names import CALENDAR_NAMES, plain
from nowcast.epi.arrays import Floats
from nowcast.epi.smoothing import moved
from nowcast.errors import InputError
from nowcast.papers.answer import Answer, interval
from nowcast.papers.compartments.problem import Tally
from nowcast.papers.fits import Fit, Subject
from nowcast.papers.seihr.beliefs import fit_seihr
from nowcast.papers.seihr.flows import CONTACT_RATIOS
from nowcast.papers.seihr.parameters import SYMBOLS
from nowcast.papers.user_tables import text_rows
from nowcast.reports.charts import style

if TYPE_CHECKING:
    from nowcast.papers.compartments.fitting import Epidemic

# A phase's last infections are reported after it has ended.
_FOLLOW_UP = timedelta(days=14)
_MOST_SERIES = 6


@dataclass(frozen=True)
class Phase:
    start: date
    end: date
    fit: "Fit[Epidemic]"

    def of(self, daily: Floats) -> Floats:
        """The phase's part of [..., model day]."""
        first_day = self.fit.state.problem.frame.first_day
        return daily[..., (self.start - first_day).days : (self.end - first_day).days + 1]


def fit_phases(latest: Subject, as_known_on: Callable[[date], Subject]) -> list[Phase]:
    """A fit sees half a year, so older phases are fitted as they were known soon after their end."""
    starts = sorted(set(latest.data.settings.phases))
    if not starts or starts[-1] > latest.data.as_of:
        raise InputError(
            f"give the first day of each phase, up to {latest.data.as_of}, with --phase or `phases`"
        )
    spans = list(
        zip(starts, [*(day - timedelta(days=1) for day in starts[1:]), latest.data.as_of], strict=True)
    )
    phases: list[Phase] = []
    while spans:
        subject = as_known_on(min(spans[-1][1] + _FOLLOW_UP, latest.data.as_of)) if phases else latest
        data = subject.data
        whole_history = data.days < HISTORY_DAYS
        older = [span for span in spans[:-1] if span[0] < data.first_day and not whole_history]
        found = fit_seihr(subject, window=(data.as_of - spans[len(older)][0]).days + 1)
        first_fitted = data.as_of - timedelta(days=found.state.problem.frame.window - 1)
        if spans[len(older)][1] < first_fitted:
            raise InputError(
                f"the phase from {spans[len(older)][0]} ends before the counts start, on {first_fitted}"
            )
        phases[:0] = [Phase(max(start, first_fitted), end, found) for start, end in spans[len(older) :]]
        spans = older
    return phases


def read_series(files: Sequence[Path]) -> dict[str, pd.Series]:
    """Reads the series to compare with.

    Each column of numbers, or each `proxy` of a mobility table, as its mean by date.
    """
    series = {}
    for file in files:
        with text_rows(file) as (rows, found):
            if not (date_column := found.get("date") or found.get("report_date")):
                raise InputError("there is no date column")
            days = parse_dates({"date": rows[date_column]}, None, lambda note: None)["date"]
            if undated := days.index[days.isna()].tolist():
                raise InputError(f"row {undated[0]}: {date_column!r} is not a date")
            keys = [
                found[key] for key in ("date", "report_date", "age_group", "region", "proxy") if key in found
            ]
            free = [name for name in rows.columns if name not in keys and plain(name) not in CALENDAR_NAMES]
            if not (numeric := [name for name in free if holds_numbers(rows[name])]):
                raise InputError("there is no column of numbers")
            for name in numeric:
                own = file.stem if plain(name) in ("value", "count") else name
                labels = rows[found["proxy"]] if "proxy" in found else pd.Series(own, rows.index)
                for label, values in parse_numbers(rows[name], whole=False).groupby(labels):
                    key = f"{label} ({file.name}, {name})" if label in series else str(label)
                    series[key] = values.groupby(days).mean().dropna()
    return series


def contact_ratios(latest: Subject, phases: list[Phase], series: dict[str, pd.Series]) -> Answer:
    """Answers what the contact ratios were in each phase."""
    rows = []
    for number, phase in enumerate(phases, start=1):
        epidemic, key = phase.fit.state, {"phase": number, "start": phase.start, "end": phase.end}
        daily = {SYMBOLS[name]: epidemic.daily(name) for name in CONTACT_RATIOS} | {"rt": epidemic.rt()}
        rows += [
            key | {"quantity": name} | interval(phase.of(each).mean(axis=1)) for name, each in daily.items()
        ]
        means = {name: each.loc[str(phase.start) : str(phase.end)].mean() for name, each in series.items()}
        rows += [
            key | {"quantity": name, "median": value} for name, value in (r_squared(phase) | means).items()
        ]
    table = pd.DataFrame(rows)
    notes = [
        "Each value is a mean over the phase. Counts measure a1, a2 and a3 together, and a4 and a5 hardly at"
        " all: those two stay near their priors.",
        *dict.fromkeys(note for phase in phases for note in phase.fit.notes),
    ]
    if len(series) > _MOST_SERIES:
        notes.append(f"The chart shows the first {_MOST_SERIES} of {len(series)} series.")
    return Answer(
        latest.title("Contact ratios by phase"), table, lambda: _chart(table, phases, series), notes
    )


def r_squared(phase: Phase) -> dict[str, float]:
    """Gives R^2 of the fitted counts. Cases with no onset date are moved back by the mean delay."""
    epidemic = phase.fit.state
    stream, frame = epidemic.problem.streams[0], epidemic.problem.frame
    expected = np.median(epidemic.solution.daily(stream.counted), axis=0)[frame.lead_in : frame.today + 1]
    if isinstance(observed := stream.observations, Tally):
        counts = observed.counts
    else:
        counts = observed.onsets + moved(observed.undated, -round(observed.mean_delay))
        expected = expected * observed.delay.completeness
    both = phase.of(np.pad([counts, expected], ((0, 0), (frame.lead_in, 0))))
    both = both[:, np.isfinite(both[0])]
    return {
        name: 1 - np.mean((seen - fitted) ** 2) / np.var(seen) if len(set(seen)) > 1 else np.nan
        for name, (seen, fitted) in {
            "r_squared_daily": both,
            "r_squared_cumulative": both.cumsum(axis=1),
        }.items()
    }


def _chart(table: pd.DataFrame, phases: list[Phase], series: dict[str, pd.Series]) -> Figure:
    shown = list(series.items())[:_MOST_SERIES]
    figure = style.new_figure(8, 3.4 + 1.8 * len(shown))
    edges = pd.to_datetime([*(phase.start for phase in phases), phases[-1].end + timedelta(days=1)])
    panels = [style.new_axes(figure, 1 + len(shown), 1, index + 1) for index in range(1 + len(shown))]
    style.title(panels[0], "Contact ratios, with a1's 95% interval")
    for index, name in enumerate(SYMBOLS[ratio] for ratio in CONTACT_RATIOS):
        rows = table[table["quantity"] == name].drop_duplicates("phase")
        median, lower, upper = (np.append(rows[c], rows[c].iloc[-1]) for c in ("median", "lower", "upper"))
        colour = style.SERIES[index]
        panels[0].step(edges, median, style.DASHES[index % 4], where="post", color=colour, label=name)
        if not index:
            panels[0].fill_between(
                edges, lower, upper, step="post", color=colour, alpha=style.OUTER_BAND, lw=0
            )
    panels[0].set_ylim(bottom=0)
    for axes, (name, values) in zip(panels[1:], shown, strict=True):
        axes.plot(values.loc[edges[0] : edges[-1]], color=style.MUTED, linewidth=1)
        style.title(axes, name)
    first, *between, last = dates.date2num(edges)
    for axes in panels:
        for edge in between:
            axes.axvline(edge, color=style.OBSERVED, linewidth=0.8)
        axes.set_xlim(first, last)
        style.date_axis(axes)
    style.legend(panels[0], len(CONTACT_RATIOS))
    return figure
