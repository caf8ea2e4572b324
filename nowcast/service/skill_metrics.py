"""How recent predictions scored, for /metrics."""

from nowcast.config.root import Config
from nowcast.service.exposition import gauge, labels_of, sample
from nowcast.store.database import Store
from nowcast.store.skill import read_skill

_HELP = {
    "skill_runs": "Recent runs whose predictions have been scored.",
    "skill_relative_log_wis": "Recent log WIS over a flat line's; below 1 is better.",
    "skill_mobility_relative_log_wis": (
        "Recent log WIS with mobility over that without; below 1, mobility helps."
    ),
    "skill_coverage_ratio": "The share of recent counts that fell inside the predicted interval.",
}


def skill_metrics(config: Config, store: Store) -> str:
    regions = config.regions
    with store.reading() as db:
        rows = [r for r in read_skill(db) if r.region in regions and r.model in regions[r.region].models]
    samples: dict[str, list[str]] = {name: [] for name in _HELP}
    for row in rows:
        labels = f'kind="{row.kind}",{labels_of(row.region, row.model)}'
        for name, interval, value in (
            ("skill_runs", "", row.runs),
            ("skill_relative_log_wis", "", row.relative_log_wis),
            ("skill_mobility_relative_log_wis", "", row.mobility_relative_log_wis),
            ("skill_coverage_ratio", 'interval="50",', row.coverage_50),
            ("skill_coverage_ratio", 'interval="95",', row.coverage_95),
        ):
            if value is not None:
                samples[name].append(sample(name, interval + labels, value))
    return "".join(gauge(name, description, samples[name]) for name, description in _HELP.items())
