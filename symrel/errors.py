"""The errors and warnings that symrel raises."""


class SymrelError(Exception):
    """The base of every error. A message names the value, the rule it breaks and the fix."""


class InputError(SymrelError, ValueError):
    """An argument, formula or file that cannot mean what it is used for."""


class EvaluationError(SymrelError, ArithmeticError):
    """A value that does not exist, or whose requested digits could not be established."""


class LimitError(SymrelError):
    """Work refused because it is past a stated size limit."""


class SymrelWarning(UserWarning):
    """A result that is returned, but is weaker or stranger than the caller may assume."""
