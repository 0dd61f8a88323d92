"""Load the files of a model, with each <include> replaced by what it names."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from symrel.readers.text import read_text
from symrel.readers.xml_tree import Element, parse_xml

_ROOTS = ("opsa-mef", "open-psa")
# A few files that include one another many times could otherwise fill the memory.
_MAX_INCLUDES, _MAX_DEPTH = 1000, 50


def load(sources: Sequence[tuple[str, str]], encoding: str | None) -> list[Element]:
    """The top-level elements of the (file, text) pairs. A file that is named twice counts once."""
    loader, found = _Loader(encoding), []
    for file, text in sources:
        if (path := _real(file)) not in loader.whole:
            loader.whole.add(path)
            root = loader.parse(text, file, path.parent, (path,))
            if root.tag not in _ROOTS:
                raise root.error(f"the root element is <{root.tag}>, but an Open-PSA model's is <opsa-mef>")
            found += root.content()
    return found


def _real(file: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(file)))


class _Loader:
    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._count = encoding, 0
        # The files whose content stands at the top level already.
        self.whole: set[Path] = set()

    def parse(self, text: str, file: str, folder: Path, open_files: tuple[Path, ...]) -> Element:
        root = parse_xml(text, file)
        waiting = [root] if "include" in text else []
        for parent in waiting:
            children = []
            for child in parent.children:
                if child.tag == "include":
                    children += self._included(child, folder, open_files)
                else:
                    children.append(child)
                    waiting.append(child)
            for child in children:
                child.parent = parent
            parent.children = children
        return root

    def _included(self, include: Element, folder: Path, open_files: tuple[Path, ...]) -> list[Element]:
        name = include["href" if "href" in include.attributes else "file"].replace("\\", "/")
        path = Path(os.path.realpath(open_files[-1].parent / name))
        if re.match(r"[a-zA-Z][\w+.-]*:", name) or not path.is_relative_to(folder):
            raise include.error(
                f"<include> names {name!r}, which is outside the model's folder; "
                "move the file there, or give both files to the reader"
            )
        if not os.path.isfile(path):
            raise include.error(f"<include> names {name!r}, but there is no such file")
        steps = _pointer(include)
        if steps in ([], ["*"]) and include.parent and include.parent.tag in _ROOTS:
            if path in self.whole:
                return []
            self.whole.add(path)
        if path in open_files:
            raise include.error(f"{name!r} comes to include itself; remove one <include>")
        self._count += 1
        if self._count > _MAX_INCLUDES or len(open_files) > _MAX_DEPTH:
            raise include.error(f"a model may have {_MAX_INCLUDES:,} includes, nested {_MAX_DEPTH} deep")
        file = os.path.normpath(os.path.join(os.path.dirname(include.file), name))
        found = [self.parse(read_text(path, self._encoding), file, folder, (*open_files, path))]
        for step in steps:
            found = [child for each in found for child in each.children if step in ("*", child.tag)]
        if steps and not found:
            raise include.error(f"the xpointer of <include> selects nothing in {name!r}")
        return found[0].content() if found[0].tag in _ROOTS else found


def _pointer(include: Element) -> list[str]:
    """The steps below the root in an XInclude pointer."""
    pointer = "".join(include.attributes.get("xpointer", "").split())
    match = re.fullmatch(r"xpointer\(/(?:opsa-mef|open-psa|\*)((?:/(?:[\w-]+|\*))*)\)", pointer)
    if (pointer and not match) or include.attributes.get("parse", "xml") != "xml":
        raise include.error("<include> can take a whole XML file, or a path such as xpointer(/opsa-mef/*)")
    return match[1].split("/")[1:] if match else []
