"""A small XML tree with line numbers. Entities are refused, so a file can neither swell nor read others."""

from __future__ import annotations

import re
from xml.parsers import expat

from symrel.errors import InputError


class Element:
    """A tag without its namespace prefix, its attributes and children, and any text directly inside it."""

    __slots__ = ("attributes", "children", "file", "line", "parent", "tag", "text")

    def __init__(
        self, tag: str, attributes: dict[str, str], parent: Element | None, file: str, line: int
    ) -> None:
        self.tag, self.attributes, self.parent, self.file, self.line = tag, attributes, parent, file, line
        self.children: list[Element] = []
        self.text = ""

    def error(self, message: str) -> InputError:
        """An error that points at this element."""
        return InputError(f"{self.file}, line {self.line}: {message}")

    def content(self) -> list[Element]:
        """The children that carry meaning."""
        if self.text:
            raise self.error(f"<{self.tag}> holds the text {self.text[:40]!r}; values go in attributes")
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    def only(self, tag: str) -> Element:
        """The one child with this tag."""
        found = [child for child in self.content() if child.tag == tag]
        if len(found) != 1:
            raise self.error(f"<{self.tag}> must hold one <{tag}>, not {len(found)}")
        return found[0]

    def __getitem__(self, attribute: str) -> str:
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise self.error(f"<{self.tag}> needs the attribute {attribute}")
        return value


def parse_xml(text: str, file: str) -> Element:
    """The root element."""
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    current = document = Element("", {}, None, file, 0)
    parser = expat.ParserCreate()
    parser.buffer_text = True

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal current
        child = Element(tag.rpartition(":")[2], attributes, current, file, parser.CurrentLineNumber + skipped)
        current.children.append(child)
        current = child

    def end(_: str) -> None:
        nonlocal current
        current = current.parent or document

    def characters(data: str) -> None:
        current.text = current.text or data.strip()

    def entity(name: str, *_: object) -> None:
        raise InputError(f"{file} uses the XML entity {name!r}; entities are not expanded, so write it out")

    def doctype(_: str, external: str | None, *__: object) -> None:
        # Under an external DTD, expat silently drops an unknown entity from an attribute.
        if external and (found := re.search(r"&(?!(?:lt|gt|amp|quot|apos);)(\w[\w.-]{0,80});", body)):
            entity(found[1])

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, doctype
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(
            f"{file}, line {error.lineno + skipped}: the XML is not well formed: {reason}"
        ) from None
    return document.children[0]
