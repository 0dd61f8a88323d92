"""Read the mathematics of a document, one display or inline formula at a time.

`split_display` cuts a display into statements. `name_uses` tells how a text uses its names, from which a
caller works out the document's `Notation`. `read_statement` then reads each side, and reports its guesses.
The lexer and builder here extend those of `parsing`, which refuse where these guess.
"""

from symrel.notation.parsing.guesses import Guess
from symrel.notation.statements.displays import Fragment, split_display
from symrel.notation.statements.nodes import Belongs, Covariance, Expectation, Occurs, Probability, Variance
from symrel.notation.statements.reading import WrittenSide, WrittenStatement, read_condition, read_statement
from symrel.notation.statements.uses import NameUse, Notation, name_uses

__all__ = [
    "Belongs",
    "Covariance",
    "Expectation",
    "Fragment",
    "Guess",
    "NameUse",
    "Notation",
    "Occurs",
    "Probability",
    "Variance",
    "WrittenSide",
    "WrittenStatement",
    "name_uses",
    "read_condition",
    "read_statement",
    "split_display",
]
