"""Rewriting of the dates and 12-hour times in file names as numbers that sort in time order."""

import re
from collections.abc import Sequence
from datetime import date

# This mark precedes a rewritten date. "*" marks every other place where text was replaced.
DATE_MARK = "|"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
WEEKDAY = r"(?<![a-z])(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?(?![a-z])"
ORDINAL = r"(?<=\d)(?:st|nd|rd|th)(?![a-z])"
HALF_DAY = r"(?<![a-z])[ap]m(?![a-z])"
CALENDAR_WORDS = re.compile("|".join([MONTH_NAME, WEEKDAY, ORDINAL, HALF_DAY]), re.I)

CLOCK = re.compile(
    r"(?<!\d)(1[0-2]|0?[1-9])(?:[-_.: ]?([0-5]\d)(?:[-_.: ]?([0-5]\d)(?:[.,_](\d{3}))?)?)?"
    r"[-_\s]?([ap])m(?![a-z])",
    re.I,
)
# Each character of a date format in FORMS stands for one of these regular expressions.
FIELDS = {
    "Y": r"(?P<year>(?:19|20)\d\d)",
    "y": r"(?P<year>[1-4]\d)",
    "M": r"(?P<month>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": rf"(?P<month>{MONTH_NAME})",
    "D": r"(?P<day>\d\d)",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "-": r"(?P<separator>[-_. ])",
    "=": r"(?P=separator)",
    " ": r"[-_., ]{0,2}",
    "$": r"(?!\d)",
    "+": r"(?=(?:\d{4}|\d{6}|\d{9})?(?!\d))",  # A time may follow with no separator.
    "T": r"(?=[-_ T]?\d{6}(?!\d))",  # Six digits count as a date only if a time follows.
}
# The first row with a format that fits all names is used. Formats within a row are ambiguous.
FORMS = (
    ("d b Y$", "b d Y$", "Y b d$"),
    ("d-m=Y$", "m-d=Y$"),
    ("Y-m=d$",),
    ("YMD+",),
    ("DMY+", "MDY+"),
    ("d b y$", "y b d$"),
    ("y-M=D$", "D-M=y$", "M-D=y$"),
    ("yMDT", "DMyT", "MDyT"),
    ("d b",),
    ("b d$",),
)
# Two digits are not taken for a year if the dates would then span more than this many days.
SHORT_YEAR_SPAN = 3 * 366


def with_sortable_dates(names: Sequence[str]) -> list[str]:
    """Return `names` with each date as YYYYMMDD, and each 12-hour time on the 24-hour clock.

    Raises:
        ValueError: The dates can be read in two ways that give different orders.

    Examples:
        >>> with_sortable_dates(["cam 31-01-2026", "cam 01-02-2026"])
        ['cam |20260131*', 'cam |20260201*']
    """
    for forms in FORMS:
        readings = [reading for form in forms if (reading := _read_as(form, names))]
        if readings:
            _check_agreement(names, [days for days, _ in readings])
            names = readings[0][1]
            break
    return [re.sub(WEEKDAY, "*", CLOCK.sub(_as_24_hours, name), flags=re.I) for name in names]


def _read_as(form: str, names: Sequence[str]) -> tuple[list[date], list[str]] | None:
    """Return the dates and the rewritten names, or None unless all have a date in this format."""
    pattern = re.compile(r"(?<!\d)" + "".join(FIELDS[letter] for letter in form), re.I)
    matches, days = [], []
    for name in names:
        if not (match := pattern.search(name)) or not (day := _date(match)):
            return None
        matches.append(match)
        days.append(day)
    if "y" in form and (max(days) - min(days)).days > SHORT_YEAR_SPAN:
        return None
    months = {day.month for day in days}
    # Dates with no year that include December and January, but not June, span a new year.
    if "year" not in pattern.groupindex and {12, 1} <= months and 6 not in months:
        days = [day if day.month < 6 else day.replace(year=day.year - 1) for day in days]
    return days, [
        f"{name[: match.start()]}{DATE_MARK}{day:%Y%m%d}*{name[match.end() :]}"
        for name, match, day in zip(names, matches, days, strict=True)
    ]


def _date(match: re.Match[str]) -> date | None:
    year, month = int(match.groupdict().get("year", 2000)), match["month"].lower()
    number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
    try:
        return date(year + 2000 if year < 100 else year, number, int(match["day"]))
    except ValueError:
        return None


def _check_agreement(names: Sequence[str], readings: list[list[date]]) -> None:
    """Refuse names whose order depends on which of the possible date formats is meant."""
    first, *others = (sorted(zip(days, names, strict=True)) for days in readings)
    for other in others:
        for (_, one), (_, another) in zip(first, other, strict=True):
            if one != another:
                raise ValueError(
                    f"the dates in its names can be read day first or month first, so {one} may "
                    f"come before or after {another}; rename them year first, as 2026-01-31"
                )


def _as_24_hours(match: re.Match[str]) -> str:
    hour, minute, second, milliseconds, half = match.groups()
    hours = int(hour) % 12 + (12 if half.lower() == "p" else 0)
    fraction = f"*{milliseconds}" if milliseconds else ""
    return f"*{hours:02d}{minute or '00'}{second or '00'}{fraction}*"
