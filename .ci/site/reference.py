"""MkDocs hook: a page for each public name, from the imported package and its NumPy-style docstrings.

The names are exported lazily, so the objects are inspected, not their source.
"""

import inspect
import re
import textwrap
from functools import cached_property

from mkdocs.structure.files import File

import symrel
from symrel import errors

SUBJECTS = {
    "manuscripts": "Checking",
    "verification": "Checking",
    "algebra": "Formulas and numbers",
    "numerics": "Formulas and numbers",
    "notation": "Reading and writing",
    "distributions": "Distributions",
    "distributions.families": "Families",
    "systems": "Systems",
    "processes": "Processes",
    "uncertainty": "Imprecision",
    "fitting": "Fitting",
    "readers": "Files",
    "plotting": "Pictures",
    "errors": "Errors",
}
NAMES = {name: getattr(symrel, name) for name in symrel.__all__ if name != "plotting"}
NAMES |= {f"plotting.{name}": getattr(symrel.plotting, name) for name in symrel.plotting.__all__}
NAMES |= {f"errors.{n}": kind for n, kind in inspect.getmembers(errors, inspect.isclass) if n not in NAMES}
CLASSES = {thing: name for name, thing in NAMES.items() if inspect.isclass(thing)}
FIELD_SECTIONS = ("Parameters", "Returns", "Yields", "Raises", "Warns", "Attributes")


def on_config(config):
    sections = [
        {subject: [{name: _path(name)} for name in names]} for subject, names in _by_subject().items()
    ]
    config.nav.insert(-1, {"Reference": [{"All names": "reference.md"}, *sections]})


def on_files(files, config):
    for name in NAMES:
        files.append(File.generated(config, _path(name), content=_page(name)))


def on_page_markdown(markdown, page, config, files):
    if page.file.src_uri == "reference.md":
        for subject, names in _by_subject().items():
            markdown += f"\n\n## {subject}\n\n" + _table((name, _path(name), NAMES[name]) for name in names)
    return markdown


def _by_subject():
    groups = {subject: [] for subject in SUBJECTS.values()}
    for name in sorted(NAMES, key=str.lower):
        homes = [home for home in SUBJECTS if NAMES[name].__module__.startswith(f"symrel.{home}")]
        groups[SUBJECTS[max(homes, key=len)]].append(name)
    return groups


def _path(name):
    """Two folders, since some file systems cannot tell fit from Fit."""
    return f"reference/{'classes' if inspect.isclass(NAMES[name]) else 'functions'}/{name}.md"


def _page(name):
    thing = NAMES[name]
    parts = [f"# {name}", _signature(f"sr.{name}", thing), _docstring(thing)]
    if thing in CLASSES:
        bases = [base for base in thing.__mro__[1:] if base in CLASSES]
        inherited = {base: [] for base in bases}
        for key, member in _members(thing).items():
            # A member is described once, by the most basic public class that has the same text for it.
            same = [
                b for b in bases if key in _members(b) and _docstring(getattr(b, key)) == _docstring(member)
            ]
            if same:
                inherited[same[-1]].append(f"[`{key}`](../../{_path(CLASSES[same[-1]])}#{key.lower()})")
            else:
                parts += [f"## `{key}`", _signature(f"{name}.{key}", member), _docstring(member)]
        for base, links in inherited.items():
            parts += [f"## Inherited from {CLASSES[base]}", ", ".join(links)] if links else []
    return "\n\n".join(parts)


def _members(kind):
    """The public methods and properties, inherited ones too."""
    members = {key: getattr(kind, key) for key in dir(kind) if not key.startswith("_")}
    return {
        key: member
        for key, member in members.items()
        if isinstance(member, property | cached_property)
        or (inspect.isroutine(member) and (getattr(member, "__module__", None) or "").startswith("symrel"))
    }


def _signature(name, thing):
    """The call without its annotations, which the docstring gives in words."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return ""
    shown = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(thing).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    return f"```{{.python .signature}}\n{name}{inspect.Signature(shown)}\n```"


def _docstring(thing):
    """A NumPy-style docstring as Markdown."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    parts = [_prose(opening)]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        parts += [f"**{title}**", _fields(body) if title in FIELD_SECTIONS else _prose(body)]
    return "\n\n".join(parts)


def _fields(body):
    entries = []
    for head, text in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n|(?: .*)$)*)", body, flags=re.MULTILINE):
        name, _, kind = head.partition(" : ")
        term = f"`{name}` : {_plain(kind)}" if kind else f"`{name}`"
        description = textwrap.indent(_prose(textwrap.dedent(text)), "    ").strip()
        entries.append(f"{term}\n:   {description}" if description else term)
    return "\n\n".join(entries)


def _prose(text):
    """Paragraphs, with the doctests among them fenced."""
    pieces = re.split(r"^(>>>.*(?:\n.+)*)", text.strip("\n"), flags=re.MULTILINE)
    return "".join(
        f"\n```pycon\n{piece}\n```\n" if i % 2 else _plain(piece) for i, piece in enumerate(pieces)
    )


def _plain(text):
    """Outside backticks, a docstring's stars, brackets and dollars stand for themselves."""
    return re.sub(r"(`[^`]*`)|[*<$\[\\]", lambda match: match[1] or f"\\{match[0]}", text)


def _table(rows):
    lines = ["| name | summary |", "|---|---|"]
    for name, path, thing in rows:
        summary = _plain(" ".join(inspect.getdoc(thing).partition("\n\n")[0].split()))
        lines.append(f"| [`{name}`]({path}) | {summary.replace('|', '&#124;')} |")
    return "\n".join(lines)
