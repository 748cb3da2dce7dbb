"""The time column: finding it, turning it into seconds, and counting on from day to day."""

import datetime
import re
from collections.abc import Collection

import numpy as np

from magnb import marks, names
from magnb._types import Array
from magnb.errors import MagnbError, MissingData, suggest
from magnb.io import dates, stamps
from magnb.io.table import Table

DAY = 86_400.0
WEEK = 7 * DAY
HELPERS = ("month", "day", "hour", "hh", "minute", "min", "mm")
"""Columns that hold a part of the date or time."""

_STEMS = (
    "tt", "time", "timestamp", "time_stamp", "datetime", "date_time", "date/time", "t", "utc",
    "time_utc", "utc_time", "gps_time", "gpstime", "unix_time", "epoch", "elapsed", "elapsed_time",
    "seconds", "sec", "secs", "zeit", "temps", "heure", "tiempo", "hora", "timeus", "timems",
)  # fmt: skip
_OWN_NAMES = re.compile(
    r"((time|utc)_?)?hh\W?mm\W?ss.*|second|ss|sod|(gps_?)?(tow|sow)|sec(ond)?s?_of_(day|week)"
    r"|(reading|mag|sample|acq|gnss|gps|utc|local|unix|fid)_?(date_?)?(time(stamp)?|sec(ond)?s?)"
    r"|(date_?)?time(stamp)?_?(utc|gps|local|of_day|of_week|1hz|sod)|uhrzeit"
)
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
_COMPACT = re.compile(r"hh\W?mm\W?ss([a-z]*)")
_SINCE = re.compile(r"(\w+) (?:since|from|after|past) (?:(\d+-\d+-\d+)[t ]*(.*)|.*)")


def guess_column(keys: Collection[str]) -> str | None:
    """The channel whose name says that it is the time. A `date` may hold whole stamps."""
    endings = ("", *(f"_{unit}" for unit in _SECONDS))
    usual = (stem + end for stem in _STEMS for end in endings if stem + end in keys)
    own = sorted(filter(_OWN_NAMES.fullmatch, keys), key=lambda key: "local" in key)
    return next(usual, None) or next(iter(own), "date" if "date" in keys else None)


def find_column(keys: Collection[str], option: str | None, file: str) -> str:
    """The time channel: the one that the user names, or else the one that is recognised."""
    key = guess_column(keys)
    if option:  # In a file with groups, the option may start with one.
        key = names.find(option, keys) or names.find(option.rpartition("/")[2], keys)
    if key is None:
        cause = f"no column {option!r}" if option else "no column with a usual name for time"
        hint = suggest(names.plain(option or "time"), keys)
        raise MissingData(f"{file} has {cause}. {hint} Name the time column with --time.")
    return key


def set_time(table: Table, option: str | None) -> Table:
    """The rows that have a time, with `tt` in seconds from the midnight that starts `date`."""
    table = _without_summary(_without_untimed(table))
    unit = names.unit(option or "") or table.columns["tt"].unit
    origin = None
    if not table.stamped:
        table.numbers["tt"], origin = _to_seconds(table, unit)
    days, table.date = (None, origin) if origin else dates.day_numbers(table)
    if days is not None and np.isnan(days).any():
        table.notes.append(f"{np.isnan(days).sum():,} rows from an unset clock were left out.")
        table, days = table.take(~np.isnan(days)), days[~np.isnan(days)]
    time = _count_on(table, days)
    if (zone := stamps.zone_hours(unit)) and not origin:
        time = time - 3600 * zone
        table.notes.append(f"The time was converted from {unit.upper()} to UTC.")
    if time.min() < 0 and (table.stamped or time is not table.numbers["tt"]):
        earlier = time.min() // DAY
        time = time - earlier * DAY
        table.date = table.date and table.date + datetime.timedelta(earlier)
    _check_order(time, table.columns["tt"].header)
    table.numbers["tt"] = time
    return table


def _without_untimed(table: Table) -> Table:
    time = table.numbers["tt"]
    untimed = np.isnan(time) | marks.find("tt", time)
    if untimed.all():
        raise MagnbError(
            f"Column {table.columns['tt'].header!r} of {table.file} holds only marks for a missing "
            "time. Name another column with --time."
        )
    if not untimed.any():
        return table
    table.notes.append(
        f"{untimed.sum():,} rows have no time in column {table.columns['tt'].header!r}, and were "
        "left out."
    )
    return table.take(~untimed)


def _without_summary(table: Table) -> Table:
    """Leave out a spreadsheet's last rows if they hold the sum or the mean of the times above."""
    time = table.numbers["tt"]
    for end in range(max(len(time) - 4, 5), len(time)):
        above, last = time[:end], time[end]
        is_sum = last > 3 * above.max() > 0 and np.isclose(last, above.sum(), rtol=1e-5)
        is_mean = last < above[-3] and np.isclose(last, above.mean(), rtol=0, atol=0.006)
        if is_sum or (is_mean and end == len(time) - 1):
            table.notes.append(
                f"The last {len(time) - end} of the rows hold totals or means, and were left out."
            )
            return table.take(np.arange(end))
    return table


def _to_seconds(table: Table, unit: str) -> tuple[Array, datetime.date | None]:
    """A column of numbers in seconds, and the date from which they count if the unit says."""
    values, header = table.numbers["tt"], table.columns["tt"].header
    stem, _, ending = re.sub(r"^time(?=[um]s$)", "time_", names.plain(header)).rpartition("_")
    since = _SINCE.fullmatch(unit)
    unit = since[1] if since else unit or (ending if stem else "")
    if (
        unit not in _SECONDS
        and (compact := _compact(values, f"{unit} {header}".casefold())) is not None
    ):
        table.notes.append(f"Column {header!r} was read as HHMMSS.")
        return compact, None
    if unit in _SECONDS:
        factor = _SECONDS[unit]
        seconds = values * factor if factor >= 1 else values / round(1 / factor)
        if since and since[2]:
            return _from_origin(seconds, since[2], since[3], header)
        return _with_hours(seconds, table), None
    if origin := _serial_day(values):
        table.notes.append(f"Column {header!r} was read as the day numbers of Excel or MATLAB.")
        return np.round((values - values.min() // 1) * DAY, 4), origin
    seconds = _with_hours(values, table)
    _check_step(seconds, header, table.notes)
    return seconds, None


def _usual_step(values: Array) -> float:
    steps = np.abs(np.diff(values[:200_000]))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _compact(values: Array, label: str) -> Array | None:
    """Seconds from HHMMSS.sss or HHMMSSmmm, if the label or the numbers show that form.

    The numbers show it by running 115959.9, 120000.0, as no count of seconds would.
    """
    named = _COMPACT.search(label)
    scales = [1, 10, 100, 1000] if (values[:1000] % 1 == 0).all() else [1]
    for scale in [10 ** len(named[1])] if named and named[1] and scales[1:] else scales:
        if values.min() < 0 or values.max() > 240_000 * scale:
            continue
        minutes, within = np.divmod(values[:200_000], 100 * scale)
        if not named and (within.max() >= 60 * scale or (minutes % 100).max() >= 60):
            continue
        minutes, within = np.divmod(values, 100 * scale)
        seconds = np.round(minutes // 100 * 3600 + minutes % 100 * 60 + within / scale, 6)
        across = np.abs((np.diff(seconds)[np.diff(minutes) != 0] + DAY / 2) % DAY - DAY / 2)
        runs_on = (across < max(15, 1.5 * _usual_step(seconds))) & (_usual_step(seconds) < 60)
        if (named or runs_on.any()) and within.max() < 61 * scale and (minutes % 100).max() < 60:
            return seconds
    if named:
        raise MagnbError(
            f"The time is named as HHMMSS, but runs from {values.min():.12g} to "
            f"{values.max():.12g} with values that no clock shows. Correct them, or give the unit, "
            "as in --time 'Time [s]'."
        )
    return None


def _from_origin(seconds: Array, day: str, clock: str, header: str) -> tuple[Array, datetime.date]:
    """Seconds past the first midnight and its date, for a unit such as `hours since 2024-05-17`."""
    clock = re.sub(r"(?<=:)(\d)(?!\d)", r"0\1", clock if ":" in clock else f"0:00 {clock}")
    seconds = seconds + stamps.split(np.array([clock]))[0][0]
    try:
        whole_days = seconds.min() // DAY
        date = datetime.date(*map(int, day.split("-"))) + datetime.timedelta(whole_days)
    except (ValueError, OverflowError):
        date = datetime.date.min
    if date.year < 1900 or int(day.split("-")[0]) < 1583:  # Before that, calendars differ.
        raise MagnbError(
            f"Column {header!r} counts from {day} {clock}, which gives no usable date. Give its "
            f"unit alone, as in --time '{header} [s]'."
        )
    return np.round(seconds - whole_days * DAY, 6), date


def _serial_day(values: Array) -> datetime.date | None:
    """The first day of numbers that count days, and so step far too finely to be seconds."""
    return dates.parse(f"{values.min() // 1:.0f}", "serial") if _usual_step(values) < 5e-5 else None


def _with_hours(seconds: Array, table: Table) -> Array:
    """Add the hours and minutes, if they have columns of their own."""
    hour, minute = (
        next((table.numbers[key] for key in keys if key in table.numbers), None)
        for keys in (HELPERS[2:4], HELPERS[4:])
    )
    if hour is None or minute is None or seconds.max() >= 61:
        return seconds
    whole = hour * 3600 + minute * 60 + seconds
    return whole if np.isfinite(whole).all() else seconds


def _check_step(values: Array, header: str, notes: list[str]) -> None:
    steps = np.abs(np.diff(values[:200_000]))
    step = _usual_step(np.r_[0, np.cumsum(np.minimum(steps, np.abs(DAY - steps)))])
    if step < 5e-5 or step > 15 or values[len(values) // 2] > 1e11:
        raise MagnbError(
            f"Column {header!r} starts at {values[0]:.12g} and steps by {step:.3g}, which does "
            f"not look like seconds. Give its unit, as in --time '{header} [ms]' (or s, us, ns, "
            "min, h, d, hhmmss, hhmmssmmm)."
        )
    if not 5e-4 <= step <= 1.5:
        notes.append(
            f"Column {header!r} was read as seconds, which makes {1 / step:.4g} Hz. If that is "
            f"wrong, give its unit, as in --time '{header} [ms]'."
        )


def _count_on(table: Table, days: Array | None) -> Array:
    """Count on through midnight and the end of a GPS week, and put each stretch on its date."""
    seconds = table.numbers["tt"]
    if days is not None and (not days.any() or seconds.min() > 1e8):  # Unix time has its date.
        days = None
    turns = _turns(seconds, table.stamped, dated=days is not None)
    time = seconds + np.r_[0, np.cumsum(turns)] if turns.any() else seconds
    if turns.any():
        table.notes.append("The time passes midnight and counts on, where the clock starts again.")
    if days is None:
        return time
    starts = np.r_[0, _new_days(table, time, days)]
    wanted = seconds[starts] + DAY * days[starts]
    if not table.stamped:  # A count may hold whole days already, as the seconds of the week do.
        least = np.full(int(days.max()) + 1, np.inf)
        np.minimum.at(least, days.astype(int), seconds)
        held = (least[days[starts].astype(int)] + 5) // DAY - least[0] // DAY
        wanted -= DAY * held * (days[starts] > 0)
    shifts = DAY * np.round((wanted - time[starts]) / DAY)
    return time + np.repeat(shifts, np.diff(starts, append=len(time)))


def _turns(seconds: Array, stamped: bool, dated: bool) -> Array:
    """What each step lost where the clock started again; or gained, in a file that runs back."""
    steps = np.diff(seconds)
    turns = np.zeros(len(steps))
    rows = np.flatnonzero(np.abs(steps) > DAY / 2)
    leaps, lower = steps[rows], np.minimum(seconds[rows], seconds[rows + 1])
    for period in (DAY, WEEK):
        slack = 3600 if np.ptp(seconds) <= period else 5
        near = np.abs(np.abs(leaps) - period) < np.where(dated & (leaps > 0), 5, slack)
        turns[rows] -= np.sign(leaps) * period * (near & (stamped | (lower < slack)))
    return turns


def _new_days(table: Table, time: Array, days: Array) -> Array:
    """The rows at which the date changes, but for those where the recording plainly runs on.

    A date may change a moment off midnight, or be the local one beside a count that goes on.
    """
    rows = np.flatnonzero(np.diff(days)) + 1
    step, from_midnight = time[rows] - time[rows - 1], np.abs((time[rows] + 5) % DAY - 5)
    runs_on = (np.abs(step) < 5) & (from_midnight < 5)
    if not table.stamped:
        line = table.numbers.get("line", np.zeros(len(time)))
        unbroken = (step > 0) & (step < 1.5 * _usual_step(time)) & (line[rows] == line[rows - 1])
        if (unbroken & ~runs_on).any():
            table.notes.append("The date changes while the time runs on, so no day was added.")
        runs_on |= unbroken
    return rows[~runs_on]


def _check_order(time: Array, header: str) -> None:
    """Refuse times that cannot put the rows in order."""
    steps = np.diff(time)
    if np.count_nonzero(steps == 0) > max(len(steps) / 4, 2):
        raise MagnbError(
            f"Most rows share their time in column {header!r} with another row: its fractions of a "
            "second seem lost. Export it with full precision, or name a finer column with --time. "
            "If each sensor has its own rows, name the column of their ids 'Sensor ID'."
        )
    # Rows may come in blocks in any order, but sorting must not shuffle two recordings together.
    back = np.flatnonzero(steps < 0)
    if not back.size:
        return
    seams = np.count_nonzero(np.abs(np.diff(np.argsort(time, kind="stable"))) > 1)
    if seams > max(20 * (back.size + 1), min(len(time) / 4, 500)):
        raise MagnbError(
            f"The time in column {header!r} starts again after data row {back[0] + 1} and overlaps "
            "earlier rows, as from two days, two sensors or a clock reset. Add a column 'Date' or "
            "'Sensor ID', or split the file there."
        )
