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
        raise InputError(f"{shorten(text)!r} is not a duration. Write it like 30s, 5m or 2h.")
    return float(found[1]) * {"m": 60, "min": 60, "h": 3600, "d": 86400}.get(found[2], 1)


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} EB"


def format_duration(seconds: float) -> str:
    for limit, length, unit in [(120, 1, "s"), (7200, 60, "min"), (172800, 3600, "h")]:
        if seconds < limit:
            return f"{seconds / length:.{1 if seconds < 10 * length else 0}f} {unit}"
    days = seconds / 86400
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.3g} years"
