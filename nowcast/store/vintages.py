"""Every vintage of a source, kept as the rows in which it differs from the one before."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import pandas as pd
from sqlalchemy import Row, Select, insert, select

from nowcast.config.source import TableKind
from nowcast.data.tables import COLUMNS, column_dtype
from nowcast.store.database import Transaction
from nowcast.store.sources import PullRecord, vintage_ids
from nowcast.store.tables import changes, pulls

# The four tidy tables share one stored layout.
_STORED_AS = {"onset_date": "date", "count": "value"} | dict.fromkeys(
    ("origin", "proxy", "place", "status"), "label"
)
_ROWS_A_STATEMENT = 20_000


def save_pull(db: Transaction, record: PullRecord, table: pd.DataFrame, *, held: bool = False) -> int | None:
    """`table` is tidy, with a region column. Returns the pull's id, or None if nothing changed."""
    table = _tidy(table, record.kind)
    content_hash = _hash(table)
    previous_id = vintage_ids(db).get(record.source)
    previous = _pull(db, previous_id) if previous_id else None
    if previous and previous.content_hash == content_hash:
        return None
    before = read_vintage(db, previous.id)[1] if previous and previous.kind == record.kind else table[:0]
    values = asdict(record) | {"status": "held" if held else "accepted", "content_hash": content_hash}
    pull_id: int = db.execute(insert(pulls).values(values).returning(pulls.c.id)).scalar_one()
    changed = _difference(before, table).rename(columns=_STORED_AS).assign(pull_id=pull_id)
    for start in range(0, len(changed), _ROWS_A_STATEMENT):
        db.execute(insert(changes), _records(changed[start : start + _ROWS_A_STATEMENT]))
    return pull_id


def is_unchanged(db: Transaction, record: PullRecord, table: pd.DataFrame) -> bool:
    previous_id = vintage_ids(db).get(record.source)
    return previous_id is not None and _pull(db, previous_id).content_hash == _hash(_tidy(table, record.kind))


def pulled_at(db: Transaction, pull_id: int) -> datetime:
    moment: datetime = _pull(db, pull_id).pulled_at
    return moment


def read_vintage(db: Transaction, pull_id: int, *, dated: bool = False) -> tuple[TableKind, pd.DataFrame]:
    """The source's table as that pull found it.

    With `dated`, a case with no report date gets that of the pull which first showed it, unless it was
    there from the start.
    """
    pull = _pull(db, pull_id)
    same_series = (pulls.c.source == pull.source) & (pulls.c.kind == pull.kind) & (pulls.c.id <= pull_id)
    series = select(pulls.c.id, pulls.c.report_date, pulls.c.is_history)
    series = series.where(same_series, pulls.c.status == "accepted").order_by(pulls.c.id)
    *keys, value = columns = ["region", *COLUMNS[pull.kind]]
    stored = select(changes.c.pull_id, *(changes.c[_STORED_AS.get(name, name)] for name in columns))
    stored = stored.where(changes.c.pull_id.in_(series.with_only_columns(pulls.c.id)))
    types = {"pull_id": "int64"} | {key: column_dtype(key) for key in keys} | {value: "float64"}
    log = _as_table(db, stored.order_by(changes.c.pull_id), types)
    table = log.drop_duplicates(keys, keep="last").dropna(subset=value)
    if dated and pull.kind == "cases" and (undated := log["report_date"].isna()).any():
        increments = _dated_by_pull(log[undated], list(db.execute(series)), keys)
        # A source that shows only its last weeks withdraws nothing as a day drops out.
        increments = increments[~(increments["onset_date"] < table["onset_date"].min())]
        both = pd.concat([table[table["report_date"].notna()], increments])
        table = both.groupby(keys, dropna=False)[value].sum().reset_index()
    return pull.kind, _tidy(table, pull.kind)


def _as_table(db: Transaction, query: Select[Any], types: dict[str, str]) -> pd.DataFrame:
    """In parts, since rows of Python objects take ten times the table's memory."""

    def typed(rows: Sequence[Row[Any]]) -> pd.DataFrame:
        # pandas asks each row for attributes that it lacks, which SQLAlchemy is slow to deny.
        return pd.DataFrame(map(tuple, rows), columns=list(types)).astype(types)

    with db.execute(query.execution_options(yield_per=_ROWS_A_STATEMENT)) as found:
        return pd.concat([typed(rows) for rows in found.partitions()] or [typed([])], ignore_index=True)


def _dated_by_pull(log: pd.DataFrame, series: list[Row[Any]], keys: list[str]) -> pd.DataFrame:
    log = log.fillna({"count": 0})
    added = log["count"] - log.groupby(keys, dropna=False)["count"].shift(fill_value=0)
    start = max((pull.id for pull in series if pull.is_history), default=series[0].id)
    days = {pull.id: pull.report_date if pull.id > start else None for pull in series}
    dated = log.assign(count=added, report_date=log["pull_id"].map(days).astype("datetime64[s]"))
    totals = dated.groupby(keys, dropna=False)["count"].sum().reset_index()
    return totals[totals["count"] != 0]


def _pull(db: Transaction, pull_id: int) -> Row[Any]:
    return db.execute(select(pulls).where(pulls.c.id == pull_id)).one()


def _hash(table: pd.DataFrame) -> str:
    return hashlib.sha256(table.to_csv(index=False).encode()).hexdigest()


def _tidy(table: pd.DataFrame, kind: TableKind) -> pd.DataFrame:
    columns = ["region", *COLUMNS[kind]]
    typed = table[columns].astype({column: column_dtype(column) for column in columns})
    return typed.sort_values(columns[:-1], ignore_index=True)


def _difference(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The rows that are new or altered, and with no value those that have gone."""
    *keys, value = after.columns
    both = after.merge(before.rename(columns={value: "was"}), on=keys, how="outer")
    return both[both[value] != both["was"]].drop(columns="was")


def _records(rows: pd.DataFrame) -> list[dict[Any, Any]]:
    days = {str(name): rows[name].dt.date for name in rows.columns if str(name).endswith("date")}
    return rows.assign(**days).astype(object).where(rows.notna(), None).to_dict("records")
