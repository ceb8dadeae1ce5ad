"""The report of one check, as text."""

from __future__ import annotations

from collections.abc import Iterator

from rich.text import Text

from distrib._base.units import format_duration
from distrib._commands.base.display import LONG_NAME, Data, named, number, say, table, value, whole
from distrib._compute.check import wording

BOUNDS = {
    "doubled": "for the form [[A, B], [A, -B]]",
    "n_sqrt_n": "n√n",
    "n_sqrt_w": "n√w",
    "kounias_farmakis": "Kounias-Farmakis",
    "nonzero_entries": "the number of nonzero entries",
}
PROOFS = {
    "pairs": "every inner product of two rows",
    "blocks": "proved from repeated blocks, with every entry compared",
    "translations": "proved from translations, with every entry compared",
    "construction": f"proved from the construction; {wording.TRUSTED}",
}
_STYLES = {
    wording.OK: "green",
    wording.CLAIM_FALSE: "bold red",
    wording.NOT_ORTHOGONAL: "bold red",
    wording.NOT_FINISHED: "bold yellow",
}
_PROPERTIES = (
    "orthogonal",
    "type",
    "skew",
    "symmetric",
    "antisymmetric",
    "row_sums",
    "column_sums",
)


def claim(report: Data, name: str) -> Text:
    """What is claimed of a property, if anything, marked if it is false."""
    stated = report["claims"].get(name)
    if stated is None:
        return Text()
    text = value(stated["claimed"])
    return Text(text) if stated["holds"] else Text(f"{text}  FALSE", "bold red")


def verdict(report: Data) -> Text:
    """The verdict in a word or two, in its colour."""
    text = wording.verdict(report)
    return Text(text, _STYLES[text])


def construction(data: Data) -> list[tuple[str, str]]:
    """Labelled rows that say what a recipe stands for, and to whom it is due."""
    said = data.get("construction") or {"recipe": None, "credits": ()}
    rows = [("stands for", said["recipe"]), ("due to", "; ".join(said["credits"]))]
    return [(label, text) for label, text in rows if text]


def method(report: Data) -> str:
    """How the matrix was checked, and how certain that is."""
    if report["exact"]:
        if report["witness"] and report.get("proof") != "construction":
            return "exact"
        proof = report.get("proof", "pairs")  # a later release may have saved another kind
        return f"exact: {PROOFS.get(proof, proof)}"
    seed = report["seed"]
    if report["witness"]:
        odds = wording.odds(report)
        return f"randomised (error at most {odds}), seed {seed}; the witness is exact"
    return f"randomised: {wording.assurance(report)}; seed {seed}"


def _regularity(data: Data) -> str:
    if data["regular"]:
        return "regular"
    if data["biregular"]:
        return "biregular"
    return "more than two row sums"


def _measurements(data: Data) -> Iterator[list[str | Text]]:
    """The rows of a report's table: a label, the measured value, and the claimed one."""
    is_design = bool(data["variables"])
    always_shown = ["orthogonal"] if is_design else ["orthogonal", "skew"]
    for name in _PROPERTIES:
        if data[name] or name in data["claims"] or name in always_shown:
            label = "weight" if name == "type" and not is_design else name.replace("_", " ")
            yield [label, value(data[name]), claim(data, name)]
    if "weight" in data["claims"]:
        yield ["weight", value(data["weight"]), claim(data, "weight")]
    yield ["regularity", _regularity(data), ""]
    yield ["excess", value(data["excess"]), claim(data, "excess")]
    if data["bounds"] and data["excess_modulus"] != data["excess"]["re"]:
        yield ["|excess|", number(data["excess_modulus"]), ""]
    for name, bound in data["bounds"].items():
        measured = f"{number(bound['value'])} (gap {number(bound['gap'])})"
        yield [f"bound {BOUNDS[name]}", measured, ""]


def conclusion(data: Data) -> Text:
    """The verdict, what it means, and the notes that qualify it."""
    notes = data.get("notes", ())  # a report that release 1.0 saved has none
    parts = [wording.meaning(data, write_sum=value), *notes]
    return verdict(data) + Text(f": {'; '.join(parts)}")


def report(data: Data) -> None:
    """Print one check in full."""
    stored = f" in {data['store']}" if data["store"] else ""
    say(Text(f"{named(data, LONG_NAME)}{stored}, order {data['order']:,}", "bold"))
    for label, text in construction(data):
        say(f"{label.capitalize()} {text}.")
    for call, reading in data["readings"].items():
        if call == data["recipe"]:
            say(f"Read from: {reading}")
        else:
            say(f"Read {call} from: {reading}")
    if data["claims"]:
        table(["", "measured", "claimed"], _measurements(data))
    else:
        table(["", "measured"], [[label, measured] for label, measured, _ in _measurements(data)])
    say(conclusion(data) + Text("."))
    if data.get("sha256"):
        print(f"SHA-256 of the file: {data['sha256']}")
    say(f"Checked in {whole(format_duration(data['seconds']))}, {method(data)}.")
