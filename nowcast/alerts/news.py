"""What a mail or the status page says of one region on one day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from nowcast.alerts.advice import what_if
from nowcast.charts.picture import Picture
from nowcast.config.region import Region
from nowcast.epi.trend import Trend
from nowcast.store.summaries import RunSummary

NO_NEW_ESTIMATE = "no new estimate"
# In the note of a run that borrowed, before its parent's name. Stored runs hold these words.
LEANS_ON = "so the estimate leans on the trend, delay and mobility response of "


@dataclass(frozen=True)
class RegionNews:
    name: str
    settings: Region
    as_of: date
    run: RunSummary | None  # the alerting model's last published run, which may be of an earlier day
    previous: RunSummary | None  # the one before that
    opened_on: date | None
    warnings: Sequence[str] = ()
    track_record: Sequence[str] = ()  # how the alerting model's recent predictions scored
    picture: Picture | None = None  # of `run`; left out where a region gets only a line
    link: str | None = None  # to its status page

    @property
    def advice(self) -> str | None:
        """One line of what-if advice, for the mail that opens an alert."""
        return what_if(self.picture.result) if self.picture else None

    @property
    def current(self) -> RunSummary | None:
        return self.run if self.run and self.run.as_of == self.as_of else None

    @cached_property
    def state(self) -> str:
        """The trend, but never an earlier day's."""
        return self.current.trend.value if self.current else NO_NEW_ESTIMATE

    @property
    def leans_on(self) -> str | None:
        """The parent from which the day's R_t borrowed."""
        notes = self.current.notes if self.current and self.current.rt else ()
        return next((note.partition(LEANS_ON)[2] for note in notes if LEANS_ON in note), None)

    @property
    def data_ends_early(self) -> date | None:
        through = self.current.data_through if self.current else None
        return through if through and through < self.as_of else None


def most_urgent_first(regions: Iterable[RegionNews]) -> list[RegionNews]:
    """Open alerts, then regions that we are blind to, then by the chance of growth."""

    def urgency(news: RegionNews) -> tuple[bool, bool, float, bool, int]:
        run = news.current
        chance = -1 if run is None or run.above_one_probability is None else run.above_one_probability
        return bool(news.opened_on), run is None, chance, bool(news.warnings), run.recent_cases if run else 0

    return sorted(regions, key=urgency, reverse=True)


def tally(regions: Iterable[RegionNews]) -> dict[str, int]:
    states = [news.state for news in regions]
    return {state: states.count(state) for state in (*map(str, Trend), NO_NEW_ESTIMATE) if state in states}
