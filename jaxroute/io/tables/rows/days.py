"""Times that come with dates become minutes since the first day's midnight."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from jaxroute.errors import InputError, note, warn
from jaxroute.io.tables.cells import units
from jaxroute.io.tables.cells.dates import FIRST_REAL_YEAR, Stamp, moments_of, stamps_in
from jaxroute.io.tables.columns.table import Column, Table
from jaxroute.io.tables.columns.vocabulary import PICKUP, term_of
from jaxroute.model.values.clock import DAY, clock_text

_NEXT_MORNING = DAY + 6 * 60  # a night's work starts before this


def settle_days(tables: Iterable[Table]) -> None:
    """Rewrites those cells as clock times, such as 26:00."""
    dated = [(table, column, stamps) for table in tables for column, stamps in _dated_columns(table)]
    if not dated:
        return
    where = f"{dated[0][0].grid.name}: {dated[0][1].name!r}"
    moments = moments_of(stamp for _, _, cells in dated for stamps in cells for stamp in stamps)
    if not moments:
        raise InputError(f"{where} or another column has a date that doesn't exist; write dates like 2026-03-09 8:00")
    leading = [cells for table, column, cells in dated if not _may_be_the_eve(table, column)]
    first = min([moments[stamp] for cells in leading for stamps in cells for stamp in stamps] or moments.values())
    midnight = datetime.combine(first.date(), time())
    minutes = {stamp: (moment - midnight) / timedelta(minutes=1) for stamp, moment in moments.items()}
    starts = []
    for _, column, cells in dated:
        for place, stamps in ((place, stamps) for place, stamps in enumerate(cells) if stamps):
            column.cells[place] = "-".join(clock_text(minutes[stamp]) for stamp in stamps)
            starts += [minutes[stamps[0]]] * (column.field in ("earliest", "window"))
        del column.content
    span = max(minutes.values()) - (first - midnight) / timedelta(minutes=1)
    if span > DAY or max(starts, default=0) >= _NEXT_MORNING:
        warn(
            f"{where} and its like run from {first:%Y-%m-%d} to {max(moments.values()):%Y-%m-%d}, and are planned as "
            "one long day, on which vehicles stay out; keep one day's rows"
        )
    else:
        note(f"{where} and its like have dates; times count from {first:%Y-%m-%d}, so 2:00 on the next day is 26:00")
    if len({stamp.zone for stamp in moments} - {None}) > 1:
        warn(f"{where} and its like name several time zones, which are not read; write all times in local time")


def _may_be_the_eve(table: Table, column: Column) -> bool:
    """Goods may be collected, trunked and released on the day before the one that is planned."""
    return table.kind in ("suppliers", "trunks") or column.field == "release" or str(column.field).startswith(PICKUP)


def _dated_columns(table: Table) -> Iterator[tuple[Column, list[tuple[Stamp, ...]]]]:
    for column in table.columns:
        measure = term_of(table.kind, column.field).measure if column.field else None
        if measure in (units.MOMENT, units.WINDOW) and any(map(stamps_in, column.content)):
            yield column, [stamps_in(_with_midnight(cell)) for cell in column.cells]


def _with_midnight(cell: Any) -> Any:
    """A workbook gives a moment at midnight as a plain date."""
    is_plain = type(cell) is date and cell.year >= FIRST_REAL_YEAR
    return datetime.combine(cell, time()) if is_plain else cell
