"""Finds a window or closed hours by their cells, under a header that the vocabulary doesn't have."""

import statistics
from datetime import date
from typing import Any

from jaxroute.io.tables.cells.dates import stamps_in
from jaxroute.io.tables.cells.hours import read_hours, read_periods
from jaxroute.io.tables.columns import words
from jaxroute.io.tables.columns.headers import Basis, Meaning
from jaxroute.io.tables.columns.table import Column, Table
from jaxroute.io.tables.columns.vocabulary import EDGES, term_of
from jaxroute.model.values.clock import DAY, read_clock

_LONGEST_STAY = 180  # minutes; a column of shorter times holds durations
_NARROWEST_UNNAMED = 120  # minutes; under a strange header, a shorter period is as likely a closed one


def find_closed_hours(table: Table) -> None:
    """Under a header that denies, a column of ranges is closed periods, and so are two of clock times."""
    if table.kind not in ("suppliers", "customers"):
        return
    free = [column for column in table.free_columns() if column.content and not is_about_others(table, column)]
    for column in (column for column in free if is_completion(column) and holds_times_of_day(column)):
        column.meaning = None if table.column_of("finish_by") else Meaning("finish_by", None, Basis.GUESS)
    denying = [column for column in free if denies(column) and words.INVERSIONS.isdisjoint(column.words)]
    denying = [column for column in denying if (words.RECORDS | words.LABELS - {"no"}).isdisjoint(column.words)]
    for column in denying:
        if column.words[-1:] != ("no",) and _mostly([_is_clock_periods(column, cell) for cell in column.content]):
            column.meaning = Meaning("closed", None, Basis.CONTENT)
    clocks = [column for column in denying if not column.meaning and holds_times_of_day(column)]
    starts, ends = ([column for column in clocks if own & set(column.words)] for own in (words.STARTS, words.ENDS))
    edges = [[column for column in own if column not in other] for own, other in ((starts, ends), (ends, starts))]
    for field, columns in zip(("closed_from", "closed_until"), edges):
        if len(columns) == 1 and not table.column_of(field):
            columns[0].meaning = Meaning(field, None, Basis.GUESS)
    if len(halves := [own for field in ("closed_from", "closed_until") if (own := table.column_of(field))]) == 1:
        halves[0].meaning = halves[0].meaning if halves[0].is_explained else None


def _is_clock_periods(column: Column, cell: Any) -> bool:
    """Under `No of` or the like, 8-10 could be a range of anything."""
    return bool(read_periods(cell)) and (_has_clock_mark(cell) or not {"no", "not", "non"} & set(column.words))


def _has_clock_mark(cell: Any) -> bool:
    return any(mark in str(cell).lower() for mark in (":", "am", "pm", "h"))


def find_window(table: Table) -> None:
    """A column of ranges is a window, and so are two of clock times, unless their headers speak against it."""
    edges = EDGES[table.kind]
    if table.kind in ("vehicles", "trunks") or table.column_of("window"):
        return
    free = [column for column in table.free_columns() if column.content and _may_be_window(table, column)]
    clocks = [column for column in free if holds_times_of_day(column)]
    for edge, own, other in zip(edges, (words.STARTS, words.ENDS), (words.ENDS, words.STARTS)):
        named = [c for c in clocks if is_plainly_window(c) and own & set(c.words) and other.isdisjoint(c.words)]
        if len(named) == 1 and not table.column_of(edge) and (len(clocks) == 1 or all(map(is_plainly_window, clocks))):
            named[0].meaning = Meaning(edge, None, Basis.CONTENT)
    if any(table.column_of(edge) for edge in edges):
        return
    ranges = [column for column in free if _mostly([_plain_window(cell) is not None for cell in column.content])]
    if len(ranges) == 1 and _is_credible(
        ranges, [window for cell in ranges[0].cells if (window := _plain_window(cell))]
    ):
        ranges[0].meaning = Meaning("window", None, Basis.CONTENT)
    elif len(clocks) == 2 and not ranges:
        _take_pair(table, clocks)


def _take_pair(table: Table, clocks: list[Column]) -> None:
    edges = EDGES[table.kind]
    pairs = [(_time(first), _time(second)) for first, second in zip(clocks[0].cells, clocks[1].cells)]
    whole = [(start, end) for start, end in pairs if start is not None and end is not None]
    starts, ends = (set(term_of(table.kind, edge).hints.split()) for edge in edges)
    is_named = starts.intersection(clocks[0].words) or ends.intersection(clocks[1].words)
    if not is_named and all(start > end for start, end in whole):
        clocks, whole = clocks[::-1], [(end, start) for start, end in whole]
    if whole and _is_credible(clocks, whole):
        for column, edge in zip(clocks, edges):
            column.meaning = Meaning(edge, None, Basis.CONTENT)


def is_plainly_window(column: Column) -> bool:
    return bool(column.words) and words.WINDOWS.issuperset(column.words)


def denies(column: Column) -> bool:
    """As `No deliveries`, `Shut from` and `Sperrzeit` do."""
    joined = "".join(column.words)
    return not words.DENIALS.isdisjoint(column.words) or any(stem in joined for stem in words.DENYING_STEMS)


def is_completion(column: Column) -> bool:
    """`Finish by` is when a visit must be over, and a window is for its start."""
    return "by" in column.words and not words.COMPLETIONS.isdisjoint(column.words)


def is_about_others(table: Table, column: Column) -> bool:
    return not words.OTHERS[table.kind].isdisjoint(column.words)


def holds_times(column: Column) -> bool:
    return _mostly([_time(cell) is not None or _plain_window(cell) is not None for cell in column.content])


def _may_be_window(table: Table, column: Column) -> bool:
    is_record = not words.RECORDS.isdisjoint(column.words)
    return not (is_record or denies(column) or is_completion(column) or is_about_others(table, column))


def _is_credible(columns: list[Column], windows: list[Any]) -> bool:
    """By the headers; or else because the periods are too long to be pauses."""
    is_opening = any(word.startswith("open") for column in columns for word in column.words)
    widths = [DAY if start is None or end is None else (end - start) % DAY for start, end in windows]
    return is_opening or all(map(is_plainly_window, columns)) or statistics.median(widths) >= _NARROWEST_UNNAMED


def _time(cell: Any) -> float | None:
    stamps = stamps_in(cell)
    return stamps[0].minutes if len(stamps) == 1 else read_clock(cell)


def _plain_window(cell: Any) -> tuple[float | None, float | None] | None:
    """Without a header to say so, 8-10 could be a range of anything."""
    if len(stamps := stamps_in(cell)) == 2:
        return stamps[0].minutes, stamps[1].minutes
    return hours[:2] if _has_clock_mark(cell) and (hours := read_hours(cell)) and hours[:2] != (None, None) else None


def holds_times_of_day(column: Column) -> bool:
    """Most dates with times record what has happened, so those need a header that speaks for them."""
    read = _time if is_plainly_window(column) else read_clock
    cells = [cell for cell in column.content if type(cell) is not date]  # a workbook's way to give midnight
    times = [moment for cell in cells if (moment := read(cell)) is not None]
    is_edge = is_plainly_window(column) and not (words.STARTS | words.ENDS).isdisjoint(column.words)
    return 2 * len(times) > len(cells) and (is_edge or statistics.median(times) > _LONGEST_STAY)


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)
