"""Statements about many rows, in the way that each database takes them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, Table
from sqlalchemy.dialects import postgresql, sqlite

VALUES_AT_ONCE = 500


def among(
    connection: Connection, query: Select[Any], column: ColumnElement[Any], values: Iterable[Any]
) -> Iterator[Row[Any]]:
    """The query's rows that have one of these values. A statement can name only so many."""
    listed = sorted(values)
    for first in range(0, len(listed), VALUES_AT_ONCE):
        part = listed[first : first + VALUES_AT_ONCE]
        yield from connection.execute(query.where(column.in_(part))).all()


def add_new(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert those of the rows whose key the table does not have."""
    if rows:
        connection.execute(_insert(connection, table).on_conflict_do_nothing(), rows)


def put(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows, or give their values to those that have their keys."""
    if rows:
        insert = _insert(connection, table)
        values = {name: insert.excluded[name] for name in rows[0] if name not in table.primary_key}
        key = list(table.primary_key)
        connection.execute(insert.on_conflict_do_update(index_elements=key, set_=values), rows)


def append(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    """Insert new rows, with every column in order, many times as fast as SQLAlchemy would."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        places = ", ".join("?" * len(table.columns))
        connection.exec_driver_sql(f"INSERT INTO {table.name} VALUES ({places})", list(rows))
        return
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {table.name} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def _insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)
