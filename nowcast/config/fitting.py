"""What a model is told about the disease and the region. The defaults describe COVID-19 in 2020."""

from datetime import date
from typing import Literal, get_args

from pydantic import Field, PositiveFloat, PositiveInt

from nowcast.config.rates import Rate, SeihrRate, SeiqjrRate, SeiqrSettings
from nowcast.config.section import Section

Counts = Literal["cases", "admissions", "deaths"]
COUNTS: tuple[Counts, ...] = get_args(Counts)
LONGEST_DURATION = 60


class Duration(Section):
    """A gamma distribution, in days."""

    mean: float = Field(gt=0, le=LONGEST_DURATION)
    sd: float = Field(gt=0, le=LONGEST_DURATION)


class Disease(Section):
    generation_time: Duration = Duration(mean=5.2, sd=1.716)
    # As the models get it, this runs from infection to the counted date: onset, admission or death.
    incubation: Duration = Duration(mean=6.5, sd=2.6)
    # Only a prior: the delay is fitted wherever cases have both dates.
    reporting_delay: Duration = Duration(mean=4.3, sd=3.2)
    max_delay_days: int = Field(default=42, ge=2, le=90)
    # The share of infections that are counted. The counts cannot identify it, so it is a prior.
    ascertainment: float = Field(default=0.23, gt=0, le=1)
    seiqr: SeiqrSettings = SeiqrSettings()
    seiqjr: dict[SeiqjrRate, Rate] = {}
    seihr: dict[SeihrRate, Rate] = {}


class Borrowed(Section):
    """A parent region's estimates, as priors. The cycle fills this in; it is no configuration key."""

    first_day: date
    log_rt: tuple[float, ...]  # by day from `first_day`
    log_rt_sd: tuple[float, ...]
    reporting_delay: tuple[float, ...]  # probabilities by day
    elasticities: dict[str, tuple[float, float]]  # median and SD, by proxy


class FitSettings(Section):
    """With the data and the seed, everything that decides a run's numbers."""

    disease: Disease = Disease()
    # What the series counts. `disease` already allows for it.
    counts: Counts = "cases"
    # By age group, in the order to publish; {"all": N} without ages; empty for no depletion.
    population: dict[str, PositiveInt] = {}
    # An ISO 3166 code, for the public holidays.
    country: str | None = None
    # Days on which testing or the case definition changed.
    breakpoints: tuple[date, ...] = ()
    # Days on which policy changed, for seiqjr and seihr.
    phases: tuple[date, ...] = ()
    # Of the places named in the arrivals and source_cases tables.
    source_populations: dict[str, PositiveFloat] = {}
    borrowed: Borrowed | None = None
    form: Literal["production", "paper"] = "production"
