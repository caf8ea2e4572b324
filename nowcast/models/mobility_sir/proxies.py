"""Which mobility series drive which age groups."""

from dataclasses import dataclass

import numpy as np

from nowcast.epi.arrays import Flags, Floats
from nowcast.epi.mobility import MobilityLevel, mobility_level
from nowcast.models.growth.regression import earlier
from nowcast.models.protocol import FORECAST_DAYS, ModelInput

STALE_AFTER_DAYS = 10
FEWEST_DAYS = 14


@dataclass(frozen=True)
class Proxies:
    names: tuple[str, ...]
    log_mobility: Floats  # [day, age, proxy], around its mean; one column of zeros without any proxy
    # [day through the forecast, proxy]: the variance that each day adds to how far mobility may have moved
    added_variance: Floats
    notes: tuple[str, ...]
    history: Floats  # [day of the input]: the log of all the proxies' mean level, as published by each day


def choose_proxies(data: ModelInput, days: int, ages: int) -> Proxies:
    """Picks and smooths the mobility series that can be used.

    `days` is the length of the model's calendar, which may start before the data does.
    """
    levels: dict[str, dict[str, MobilityLevel]] = {}
    lags: dict[str, int] = {}
    notes, holidays = [], data.holidays()
    for (proxy, age), values in data.mobility.items():
        known = np.flatnonzero(~np.isnan(values))
        label = f"mobility series {proxy!r}" + ("" if age == "all" else f" for ages {age}")
        lag = data.days - 1 - known[-1] if known.size else None
        if lag is None or lag > STALE_AFTER_DAYS:
            notes.append(f"{label} is not used: it has no value in the last {STALE_AFTER_DAYS} days")
        elif known.size < FEWEST_DAYS:
            notes.append(f"{label} is not used: it has {known.size} days, and needs {FEWEST_DAYS}")
        else:
            padded = np.pad(
                _on_usual_days(values, holidays), (max(0, days - len(values)), 0), constant_values=np.nan
            )
            levels.setdefault(proxy, {})[age] = mobility_level(padded)
            lags[proxy] = max(lags.get(proxy, 0), int(lag))

    log_mobility = np.zeros((days, ages, max(1, len(levels))))
    added_variance = np.zeros((days + FORECAST_DAYS, log_mobility.shape[2]))
    history = np.zeros(data.days)
    for column, (proxy, by_age) in enumerate(levels.items()):
        if strangers := sorted(set(by_age) - {"all", *data.age_groups}):
            notes.append(
                f"mobility series {proxy!r} has age groups that the cases lack ({', '.join(strangers)}),"
                " so they only count toward its average"
            )
        average = np.mean([level.log_level for level in by_age.values()], axis=0)
        history += earlier(average, lags[proxy])[-data.days :] / len(levels)
        for row, age in enumerate(data.age_groups or ("all",)):
            own = by_age.get(age, by_age.get("all"))
            series = (own.log_level if own else average)[-days:]
            log_mobility[:, row, column] = series - series.mean()
        last_day = days - 1 - lags[proxy]
        added_variance[last_day + 1 :, column] = np.mean([each.daily_change**2 for each in by_age.values()])
    return Proxies(tuple(levels), log_mobility, added_variance, tuple(notes), history)


def _on_usual_days(values: Floats, holidays: Flags) -> Floats:
    """A public holiday empties the stations and fills the homes, so it says little of contacts."""
    usual = np.where(holidays, np.nan, values)
    return usual if np.isfinite(usual).any() else values
