"""The size at which a decision diagram is refused."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symrel.algebra.checks import whole
from symrel.errors import LimitError

_limit: ContextVar[int] = ContextVar("node_limit", default=30_000_000)


@contextmanager
def node_limit(nodes: int) -> Iterator[None]:
    """Set how many nodes a decision diagram may take while it is built.

    A system builds its diagram when it is first asked for a result, so that call belongs inside the block.

    Parameters
    ----------
    nodes : int
        The limit. The default is 30 million, which take about 1.5 GB. A state of a dynamic fault tree's
        chain counts as 100 nodes.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import symrel as sr
    >>> with sr.node_limit(100):  # doctest: +ELLIPSIS
    ...     sr.k_of_n(20, [0.9] * 40).reliability()
    Traceback (most recent call last):
    symrel.errors.LimitError: the decision diagram needs more than 100 nodes; ...
    """
    token = _limit.set(whole(nodes, "the node limit", 1))
    try:
        yield
    finally:
        _limit.reset(token)


def current_limit() -> int:
    """The node limit in force."""
    return _limit.get()


def too_large(what: str = "the decision diagram") -> LimitError:
    """The error for `what` passing the limit."""
    return LimitError(
        f"{what} needs more than {current_limit():,} nodes; "
        "if there is memory for more, work inside `with symrel.node_limit(n):`"
    )
