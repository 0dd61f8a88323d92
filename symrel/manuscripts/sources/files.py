"""Read a manuscript's file, and the files that it includes from its own folder."""

from __future__ import annotations

import os
import re
from pathlib import Path

from symrel.errors import InputError, LimitError, SymrelError
from symrel.manuscripts.sources.markdown import markdown_passages
from symrel.manuscripts.sources.passages import Passage, Place
from symrel.manuscripts.sources.tex import tex_passages, without_comments
from symrel.protocols import FilePath
from symrel.readers.text import decode, file_name, read_bytes

MAX_CHARACTERS = 5_000_000
MAX_FILES = 500
_TEX = (".tex", ".ltx", ".latex", ".rnw", ".snw", ".rtex")
_MARKDOWN = (".md", ".markdown", ".rmd", ".qmd", ".mmd")
_INCLUSION = re.compile(
    r"\\(?:input|include|subfile|SweaveInput|(?:sub)?import\s*\{(?P<folder>[^{}]*)\})\s*\{(?P<name>[^{}#\\]+)\}"
    r"|\\input +(?P<bare>[\w./-]+)|\\usepackage(?:\[[^\]]*\])?\{(?P<packages>[^{}]+)\}"
)


def read_manuscript(path: FilePath) -> tuple[list[Passage], list[str]]:
    """The manuscript's passages in reading order, and a note for each file that was left out."""
    name = file_name(path)
    text, suffix = _text(name), Path(name).suffix.lower()
    is_tex = suffix in _TEX or (suffix not in _MARKDOWN and re.search(r"\\(documentclass|section)\b", text))
    if is_tex and suffix not in (".rd", ".rst"):
        joined = _Inclusions(name)
        joined.add(name, text, ())
        return tex_passages("\n".join(joined.lines), joined.places), joined.notes
    places = [Place(name, i) for i in range(1, text.count("\n") + 2)]
    if suffix == ".rd":
        return tex_passages(without_comments(text), places, is_rd=True), []
    return markdown_passages(text, places, is_rst=suffix == ".rst"), []


def _text(name: str) -> str:
    content = read_bytes(name)
    if content.lstrip().startswith(b"%PDF"):
        raise InputError(
            f"{name} is a PDF, which holds no formulas as text. Check its LaTeX source, or convert it to "
            "Markdown with a tool that reads formulas, such as marker, Nougat or Mathpix, and check that file"
        )
    if content.startswith(b"PK\x03\x04"):
        raise InputError(
            f"{name} is an archive or a Word file. Unpack it, or convert it with: pandoc FILE -o paper.md"
        )
    if len(content) > MAX_CHARACTERS:
        raise LimitError(f"{name} is larger than {MAX_CHARACTERS:,} bytes, the limit for a manuscript")
    # A wrong guess at the code page changes only accented letters of the prose.
    return decode(content, name)[0]


class _Inclusions:
    """The lines of a LaTeX file with those of its included files in their places."""

    def __init__(self, name: str) -> None:
        self._folder = Path(os.path.expanduser(name)).parent
        self._size = self._files = 0
        self.lines: list[str] = []
        self.places: list[Place] = []
        self.notes: list[str] = []

    def add(self, name: str, text: str, including: tuple[Path, ...]) -> None:
        self._size, self._files = self._size + len(text), self._files + 1
        if self._size > MAX_CHARACTERS or self._files > MAX_FILES:
            raise LimitError(f"a manuscript may have {MAX_FILES} files and {MAX_CHARACTERS:,} characters")
        if including and r"\begin{document}" in text and r"\end{document}" in text:
            text = re.sub(r"\\(?:begin|end)\{document\}", "", text)
        including = (*including, Path(name).resolve())
        for number, line in enumerate(without_comments(text).split("\n"), 1):
            place, done = Place(name, number), 0
            for match in _INCLUSION.finditer(line):
                self._append(line[done : match.start()] + " {}", place)
                self._include(match, place, including)
                done = match.end()
            self._append(line[done:], place)

    def _append(self, line: str, place: Place) -> None:
        self.lines.append(line)
        self.places.append(place)

    def _include(self, match: re.Match[str], place: Place, including: tuple[Path, ...]) -> None:
        if match["packages"]:
            names = [each.strip() + ".sty" for each in match["packages"].split(",")]
        else:
            names = [os.path.join(match["folder"] or "", (match["name"] or match["bare"]).strip())]
        for name in names:
            try:
                path = self._found(name, Path(place.file).parent)
                if path.resolve() in including or len(including) > 20:
                    raise InputError("it includes itself")
                text = _text(str(path)) if path.stat().st_size else ""
            except LimitError:
                raise
            except (SymrelError, OSError, ValueError) as error:
                if not match["packages"]:
                    self.notes.append(f"{place.file}:{place.line}: {name} was left out: {error}")
            else:
                self.add(os.path.normpath(path), text, including)

    def _found(self, name: str, beside: Path) -> Path:
        paths = [folder / (name + suffix) for folder in (self._folder, beside) for suffix in (".tex", "")]
        inside = [path for path in paths if path.resolve().is_relative_to(self._folder.resolve())]
        for path in inside:
            if path.is_file():
                return path
        raise InputError(
            "there is no such file" if inside == paths else "it is outside the manuscript's folder"
        )
