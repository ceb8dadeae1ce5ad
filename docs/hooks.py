"""Hooks by which MkDocs makes the site: the front page, the API reference and the formulas.

The pages are written to be read in the repository too, so some of their links lead out of docs/.
The files at the ends of those links are added to the site.
"""

import html
import inspect
import itertools
import re
import textwrap
from pathlib import Path

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import distrib
from distrib._families import RECIPES

ROOT = Path(__file__).parents[1]
LINKED = ["LICENSE", "CITATION.cff", "jobs/*.toml", "distrib/verify.py", "distrib/_families/*.tsv"]
FORMULA = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)
SIGNATURE_WIDTH = 72  # characters that fit beside the button for copying
TABLES = {"parameters": "Parameter", "attributes": "Attribute", "raises": "Raises"}


def on_files(files, config):
    front_page = (ROOT / "README.md").read_text().replace("](docs/", "](").replace('"docs/', '"')
    files.append(File.generated(config, "index.md", content=front_page))
    for path in (path for pattern in LINKED for path in ROOT.glob(pattern)):
        files.append(File.generated(config, str(path.relative_to(ROOT)), abs_src_path=str(path)))


def on_page_markdown(markdown, page, **_):
    markdown = markdown.replace("](../README.md", "](index.md").replace("](../", "](")
    if page.file.src_uri == "reference.md":
        return markdown + reference()
    return markdown


def on_page_content(content, **_):
    """Typeset each formula as MathML, which a browser shows without a script."""

    def typeset(found):
        display = "block" if found[1] == "div" else "inline"
        return convert(html.unescape(found[2]), display=display)

    return FORMULA.sub(typeset, content)


def table_cell(text):
    return " ".join(str(text or "").split()).replace("|", "\\|")


def type_and_meaning(item):
    return table_cell(item.annotation), table_cell(item.description)


def section_text(section):
    """One section of a NumPy-style docstring, as Markdown."""
    kind = section.kind.value
    if kind == "text":
        return section.value
    if kind == "examples":
        return "\n\n".join(
            f"```pycon\n{text}\n```" if part.value == "examples" else text
            for part, text in section.value
        )
    if kind == "admonition":
        return section.value.contents
    if kind not in TABLES:
        items = (f"`{item.annotation}`. {table_cell(item.description)}" for item in section.value)
        return f"**{kind.capitalize()}** {' '.join(items)}"
    rows = [f"| {TABLES[kind]} | Type | Meaning |", "|---|---|---|"]
    # Parameters that share an entry in the docstring share a row.
    for (annotation, meaning), items in itertools.groupby(section.value, type_and_meaning):
        names = ", ".join(f"`{getattr(item, 'name', item.annotation)}`" for item in items)
        rows.append(f"| {names} | {annotation} | {meaning} |")
    return "\n".join(rows)


def signature(name, function):
    """A call with its defaults. The types stand in the table of parameters."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    lines = textwrap.fill(call, SIGNATURE_WIDTH, subsequent_indent="    ")
    return f"```python\n{lines}\n```"


def entry(name, value, level):
    parts = [f"{'#' * level} `{name}`"]
    if inspect.isfunction(value):
        parts.append(signature(name, value))
    sections = griffe.Docstring(inspect.getdoc(value) or "").parse("numpy", warnings=False)
    parts += map(section_text, sections)
    for member_name, member in vars(value).items() if inspect.isclass(value) else ():
        is_code = inspect.isfunction(member) or isinstance(member, property)
        if is_code and member.__doc__ and not member_name.startswith("_"):
            parts.append(entry(f"{name}.{member_name}", member, level + 1))
    return "\n\n".join(parts)


def reference():
    """Every public name, from its docstring."""
    groups = {"Functions": [], "Recipes": [], "Classes": []}
    for name in sorted(set(distrib.__all__) - {"__version__"}):
        value = getattr(distrib, name)
        if inspect.isclass(value):
            groups["Classes"].append(entry(name, value, 3))
        else:
            groups["Recipes" if name in RECIPES else "Functions"].append(entry(name, value, 3))
    return "".join(f"\n\n## {title}\n\n" + "\n\n".join(texts) for title, texts in groups.items())
