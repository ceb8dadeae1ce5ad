"""Sizes and durations, read from and written for people."""

import re

from distrib._errors import InputError, shorten


def parse_size(size: str | int) -> int:
    """Bytes from text such as `2GB` or `512 MiB`."""
    found = re.fullmatch(
        r"(\d{1,18}(?:\.\d{1,9})?) ?(?:([kmgt])(i?))?b?", str(size).strip().lower()
    )
    if not found or not float(found[1]):
        raise InputError(f"{shorten(size)!r} is not a size. Write it like 500MB or 2GiB.")
    power = "kmgt".index(found[2]) + 1 if found[2] else 0
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def parse_duration(text: str) -> float:
    """Seconds from text such as `30`, `90s`, `5m` or `2h`."""
    found = re.fullmatch(r"(\d{1,9}(?:\.\d*)?|\.\d+) ?(s|m|min|h|d)?", text.strip())
    if not found or not float(found[1]):
        raise InputError(
            f"{shorten(text)!r} is not a duration above zero. Write it like 30s, 5m or 2h."
        )
    return float(found[1]) * {"m": 60, "min": 60, "h": 3600, "d": 86400}.get(found[2], 1)


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} EB"


def format_duration(seconds: float) -> str:
    if 0 < seconds < 0.05:
        return f"{1000 * seconds:.2g} ms"
    for limit, length, unit in [(120, 1, "s"), (7200, 60, "min"), (172800, 3600, "h")]:
        if seconds < limit:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    days = seconds / 86400
    return f"{days:.0f} days" if days < 730 else f"{format_count(days / 365.25, 3)} years"


def format_count(count: float, digits: int = 9) -> str:
    """In full up to so many digits, and else to three of them: 1,600 or 4.3 billion."""
    if count < 10**digits:
        return f"{count:,.0f}"
    count = float(f"{count:.3g}")
    for power, name in [(0, ""), (6, " million"), (9, " billion"), (12, " trillion")]:
        if count < 10 ** max(6, power + 3):
            return f"{count / 10**power:,g}{name}"
    mantissa, exponent = f"{count:.1e}".split("e")
    return f"{mantissa} × 10^{int(exponent)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as `1 shard` or `1,024 shards`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
