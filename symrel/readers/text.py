"""Turn a file into text, however it was saved."""

from __future__ import annotations

import codecs
import os
import re
import warnings

from symrel.errors import InputError, LimitError, SymrelWarning
from symrel.protocols import FilePath

MAX_BYTES = 100 * 2**20

# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)[\"']")
# Bytes that are not UTF-8, as Windows-1252. Its five unused bytes keep their Latin-1 meaning.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_NAME_IT = "name it with --encoding (in Python, encoding=), such as cp1252, cp1251 or utf-16"


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with "\\n" for every line end.

    A byte-order mark decides the encoding; then `encoding`; then the look of UTF-16, an XML declaration
    and UTF-8. Any other bytes are read as Windows-1252, with a warning.
    """
    name = file_name(path)
    text, guessed = decode(read_bytes(path), name, encoding)
    if guessed:
        warn_of_guess(name, next(word for word in text.split(" ") if not word.isascii()))
    return text


def file_name(path: FilePath) -> str:
    """A path as messages show it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {path!r}")
    return os.fspath(path)


def read_bytes(path: FilePath) -> bytes:
    """The content of a file that is neither empty nor past the size limit."""
    name = file_name(path)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from error
    if len(content) > MAX_BYTES:
        raise LimitError(f"{name} is larger than {MAX_BYTES // 2**20} MB, the limit for a file")
    if not content:
        raise InputError(f"{name} is empty")
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text of `content`, and whether its code page had to be guessed."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content) or _declared(content)
    guessed = False
    try:
        text = content.decode(codec or "utf-8")
    except LookupError as error:
        raise InputError(f"{name}: {codec!r} is not a known encoding; {_NAME_IT}") from error
    except UnicodeError as error:
        if codec:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            advice = "save the file again as UTF-8" if marked else f"if it has another encoding, {_NAME_IT}"
            raise InputError(f"{name}, line {line}: the text is not valid {codec}; {advice}") from error
        text, guessed = content.decode("utf-8", "surrogateescape").translate(_WESTERN), True
    # Old DOS tools end a file with Ctrl-Z, and joined files carry a mark in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if len(re.findall(r"[\x00-\x08]", text[:4096])) > 2 + len(text[:4096]) / 100:
        raise InputError(f"{name} is not a text file; if it is one in a rare encoding, {_NAME_IT}")
    return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text, guessed


def warn_of_guess(name: str, sample: str) -> None:
    """Say that `sample` may have been meant in another code page."""
    line = next(line for line in sample.split("\n") if not line.isascii()).strip()[:60]
    warnings.warn(
        f"{name} is not UTF-8 and was read as Windows-1252, giving {line!r}; if that is wrong, {_NAME_IT}",
        SymrelWarning,
        stacklevel=3,
    )


def _unmarked_utf16(content: bytes) -> str | None:
    # Digits and separators have a zero high byte, and no 8-bit text has zero bytes.
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) < len(low) / 20:
            return codec
    return None


def _declared(content: bytes) -> str | None:
    match = _DECLARATION.match(content[:200])
    # A declaration that can be read byte by byte is not in UTF-16, whatever it says.
    if match is None or match[1].lower().replace(b"-", b"").startswith((b"utf16", b"utf32")):
        return None
    return match[1].decode()
