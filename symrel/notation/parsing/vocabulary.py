"""Decide which letters side by side in LaTeX are one word, and which are a product."""

from __future__ import annotations

from collections.abc import Sequence

from symrel.notation.alphabet import GREEK_NAMES
from symrel.notation.names import UPRIGHT_COMMANDS, Name
from symrel.notation.parsing.declarations import Declarations
from symrel.notation.parsing.functions import RESERVED
from symrel.notation.pieces import Piece, text_at

_ACRONYMS = frozenset(["MTTF", "MTBF", "MTTR", "MTTFF", "MTSF", "MRL"])
_KEYWORDS = {"and": "<and>", "for": "<if>", "where": "<where>"}


class Vocabulary:
    """A known word is not one if each of its letters is a declared symbol, as ln is with l and n."""

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        known = declared.words | _ACRONYMS | RESERVED | GREEK_NAMES
        self.vocabulary = sorted(filter(self._is_word, known), key=len, reverse=True)

    def _is_word(self, word: str) -> bool:
        spelled_out = all(self.declared.has(Name(letter)) for letter in word)
        return len(word) > 1 and (word in self.declared.words or not spelled_out)

    def with_words(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Join letters that spell a declared name, a function or a Greek letter. The rest are factors."""
        joined: list[Piece] = []
        index = 0
        while index < len(pieces):
            piece, before = pieces[index], text_at(pieces, index - 1)
            end = index + 1
            if piece.text.isalpha() and before not in ("^", "_"):
                while text_at(pieces, end).isalpha() and not pieces[end].space and end < index + 40:
                    end += 1
            run = "".join(p.text for p in pieces[index:end])
            inside = before.isalpha() and not piece.space
            word = end > index + 1 and next((w for w in self.vocabulary if _begins(run, w, inside)), "")
            if run in _KEYWORDS and not inside and _stands_apart(pieces, index, end) and self._is_word(run):
                word, piece = run, piece._replace(text=_KEYWORDS[run], end=pieces[end - 1].end)
            elif word:
                piece = piece._replace(text=word, end=pieces[index + len(word) - 1].end)
            elif piece.inner and before not in UPRIGHT_COMMANDS:
                piece = piece._replace(inner=self.with_words(piece.inner))
            joined.append(piece)
            index += len(word) if word else 1
        return joined


def _stands_apart(pieces: Sequence[Piece], start: int, end: int) -> bool:
    return start > 0 and end < len(pieces) and bool(pieces[start].space and pieces[end].space)


def _begins(run: str, word: str, inside: bool) -> bool:
    """Whether a run of letters begins with a word. A short Greek name such as mu must be the whole run."""
    return (run == word and not inside) if word in GREEK_NAMES and len(word) < 4 else run.startswith(word)
