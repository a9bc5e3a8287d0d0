"""Between Python's times and the library's, which are counted from 1970."""

from __future__ import annotations

import contextlib
import datetime
from collections.abc import Mapping
from typing import Any, TypeAlias

from . import _native

Time: TypeAlias = str | datetime.date | datetime.timedelta

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


def datetime_of(microseconds: int) -> datetime.datetime:
    return _EPOCH + datetime.timedelta(microseconds=microseconds)


def nanoseconds_of(time: Time, formats: list[str], logs_end: int | None) -> int:
    """A stamp without a year gets the one that puts it nearest to `logs_end`."""
    if isinstance(time, datetime.timedelta):
        time = datetime.datetime.now(datetime.UTC) - time
    if isinstance(time, datetime.datetime):
        return int(time.replace(microsecond=0).timestamp()) * 10**9 + time.microsecond * 1000
    text = time.isoformat() if isinstance(time, datetime.date) else time
    return _native.parse_time(text, formats, logs_end)


def range_of(
    options: Mapping[str, Any], formats: list[str], logs_end: int | None
) -> tuple[int | None, int | None]:
    """The options `since` and `until`."""
    since, until = (
        nanoseconds_of(options[name], formats, logs_end) if name in options else None
        for name in ["since", "until"]
    )
    if since is None or until is None or since <= until:
        return since, until
    # At ten, `since="09:00", until="11:00"` is not meant to end yesterday.
    with contextlib.suppress(ValueError):
        until = _native.parse_time(f"today {options['until']}", [], None)
    if until < since:
        raise ValueError("until is before since")
    return since, until
