"""Reads dates and times of day that are written as text."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from rrpcp.base.times import HOUR, MINUTE

TIME_OF_DAY = re.compile(
    r"(?<!\d)(?P<hour>\d{1,3}):(?P<minute>[0-5]?\d)(?::(?P<second>[0-6]?\d(?:[.,:]\d+)?))?"
    r"(?![\d.,:]) ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>[a-z]{1,4})? ?"
    r"(?:(?P<sign>[+-])(?P<zone_hours>[01]?\d):?(?P<zone_minutes>[0-5]\d)?(?!\d))?"
)
COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[t_ -]?([0-2]\d)([0-5]\d)?([0-5]\d)?(z?))?")
WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# The orders in which a date may be written, after `_fields` has joined its fields with "_".
ORDERS = {
    "%d_%m_%Y": "day first",
    "%m_%d_%Y": "month first",
    "%d_%m_%y": "day first",
    "%m_%d_%y": "month first",
    **dict.fromkeys(["%Y_%m_%d", "%y_%m_%d", "%Y%m%d", "%Y_%b_%d"], "year first"),
    **dict.fromkeys(["%d_%b_%Y", "%d_%b_%y", "%b_%d_%Y"], "by the month's name"),
    **dict.fromkeys(["%Y_%m", "%m_%Y", "%b_%Y", "%Y_day_%j", "%G_w_%V_%u"], "year and period"),
}


class Written(NamedTuple):
    """A cell, split into its date and its time of day.

    Attributes:
        date: The text that is left without the time of day.
        seconds: The time of day in seconds from midnight, or NaN if the cell has none.
        offset: The seconds by which the cell's time zone is ahead of UTC, if the cell says so.
    """

    date: str
    seconds: float = math.nan
    offset: int | None = None


def split_cell(cell: str) -> Written:
    """Return the date and the time of day in a cell.

    Examples:
        >>> split_cell("3/1/2024 1:30 PM +01:00")
        Written(date='3/1/2024', seconds=48600.0, offset=3600)
    """
    cell = cell.strip(" \t[]").lower()
    if (compact := COMPACT.fullmatch(cell)) and compact[2]:
        cell = "{} {}:{}:{}{}".format(*compact.groups("00"))
    if not (match := TIME_OF_DAY.search(cell)):
        return Written(cell)
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    second = float((match["second"] or "0").replace(",", ".").replace(":", "."))
    offset = 0 if match["zone"] in ("z", "utc", "gmt") else None
    if match["sign"]:
        offset = int(match["zone_hours"]) * HOUR + int(match["zone_minutes"] or 0) * MINUTE
        offset *= -1 if match["sign"] == "-" else 1
    date = cell[: match.start()] + cell[match.end() :]
    return Written(date.strip(), hour * HOUR + int(match["minute"]) * MINUTE + second, offset)


class DateReader:
    """Reads a column of dates, and keeps to the order of day, month and year that it first finds.

    Attributes:
        assumed: The order, such as "day first", if it was chosen among several that fit.
    """

    def __init__(self) -> None:
        self.assumed: str | None = None
        self._orders = list(ORDERS)

    def read(self, texts: Sequence[str]) -> pd.DatetimeIndex:
        """Return the date of each text. It is NaT if it is unreadable or its order is unknown."""
        codes, distinct = pd.factorize(pd.Index(texts, dtype=object))
        fields = [_fields(text) for text in distinct]
        is_dotted = any(re.match(r"\d+\. ?\d+\.", text) for text in distinct)
        readings = {
            order: pd.to_datetime(fields, format=order, errors="coerce")
            for order in self._orders
            if not (is_dotted and order.startswith("%m"))  # 01.02.2024 always has the day first.
        }
        unknown = pd.DatetimeIndex([pd.NaT] * len(distinct))
        most = max((dates.notna().sum() for dates in readings.values()), default=0)
        if not most:
            return unknown[codes]
        readings = {
            order: dates for order, dates in readings.items() if dates.notna().sum() == most
        }
        if most > 1 and len(readings) > 1:
            readings = self._steadiest(readings)
        self._orders = list(readings)
        first, *others = readings.values()
        return (first if all(map(first.equals, others)) else unknown)[codes]

    def _steadiest(self, readings: dict[str, pd.DatetimeIndex]) -> dict[str, pd.DatetimeIndex]:
        """Keep the readings whose longest step between successive dates is the shortest."""
        steps = {
            order: dates.dropna().to_series().diff().abs().max()
            for order, dates in readings.items()
        }
        best = [order for order in readings if steps[order] == min(steps.values())]
        if len(best) == 1:
            self.assumed = ORDERS[best[0]]
        return {order: readings[order] for order in best}


def _fields(date: str) -> str:
    """Return the numbers and words of a date, joined by "_", in a form that `ORDERS` lists."""
    date = re.sub(r"(?<=\d{4})-?q([1-4])", lambda quarter: f"-{3 * int(quarter[1]) - 2}", date)
    date = re.sub(r"^(\d{4})[-/](\d{3})\b", r"\1 day \2", date)
    date = re.sub(r"(w\d\d?)$", r"\1 1", date)  # A week starts on its Monday.
    fields = re.findall(r"\d+|[a-z]+", WEEKDAY.sub("", date))
    return "_".join(field if field.isdigit() else field[:3] for field in fields if field != "t")
