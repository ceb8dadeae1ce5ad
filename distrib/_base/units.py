"""Sizes and durations, read from and written for people."""

import re

from distrib._base.errors import InputError, shorten

_MINUTE = 60  # seconds
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_YEAR_DAYS = 365.25
_SECONDS_IN = {"s": 1, "m": _MINUTE, "min": _MINUTE, "h": _HOUR, "d": _DAY}


def parse_size(size: str | int) -> int:
    """Bytes from text such as `2GB` or `512 MiB`."""
    found = re.fullmatch(
        r"(\d{1,18}(?:\.\d{1,9})?) ?(?:([kmgt])(i?))?b?", str(size).strip().lower()
    )
    if not found or not float(found[1]):
        raise InputError(f"{shorten(size)!r} is not a size. Write it like 500MB or 2GiB.")
    number, prefix, binary = found.groups()
    power = "kmgt".index(prefix) + 1 if prefix else 0
    base = 1024 if binary else 1000
    return int(float(number) * base**power)


def parse_duration(text: str) -> float:
    """Seconds from text such as `30`, `90s`, `5m` or `2h`."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(s|m|min|h|d)?", text.strip())
    if not found or not float(found[1]):
        raise InputError(
            f"{shorten(text)!r} is not a duration above zero. Write it like 30s, 5m or 2h."
        )
    number, unit = found.groups()
    return float(number) * _SECONDS_IN[unit or "s"]


def format_size(size: float) -> str:
    """A number of bytes to three digits, such as `1.25 GB`."""
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:  # which three digits do not round up to 1000
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} EB"


def format_duration(seconds: float) -> str:
    """A time in the unit that suits it, such as `4.5 s` or `12 min`."""
    if 0 < seconds < 0.05:
        return f"{1000 * seconds:.2g} ms"
    # A unit is used until there are two of the next.
    for unit, limit in [("s", 2 * _MINUTE), ("min", 2 * _HOUR), ("h", 2 * _DAY)]:
        if seconds < limit:
            length = _SECONDS_IN[unit]
            decimals = 1 if seconds < 10 * length else 0
            return f"{seconds / length:.{decimals}f} {unit}"
    days = seconds / _DAY
    if days < 2 * 365:
        return f"{days:.0f} days"
    return f"{format_count(days / _YEAR_DAYS, 3)} years"


def format_count(count: float, digits: int = 9) -> str:
    """A count in full up to so many digits, and else rounded: `1,600` or `4.3 billion`."""
    if count < 10**digits:
        return f"{count:,.0f}"
    count = float(f"{count:.3g}")
    if count < 10**6:
        return f"{count:,g}"
    for power, name in [(6, "million"), (9, "billion"), (12, "trillion")]:
        if count < 10 ** (power + 3):
            return f"{count / 10**power:,g} {name}"
    mantissa, exponent = f"{count:.1e}".split("e")
    return f"{mantissa} × 10^{int(exponent)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, such as `1 shard` or `1,024 shards`."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"
