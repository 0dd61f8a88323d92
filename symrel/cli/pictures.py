"""The file that --plot names."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from symrel.cli import console
from symrel.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


class Picture:
    """A figure that needs no display, and is saved whole or not at all."""

    def __init__(self, target: str) -> None:
        from matplotlib.figure import Figure

        self._target, self._format = target, Path(target).suffix[1:].lower()
        if self._format not in _FORMATS:
            raise InputError(f"--plot {target}: the name must end in one of .{', .'.join(_FORMATS)}")
        self._figure = Figure(layout="constrained")

    def axes(self, panels: int = 1) -> list[Axes]:
        """Panels side by side."""
        self._figure.set_size_inches(1 + 5.5 * panels, 4.4)
        return list(self._figure.subplots(1, panels, squeeze=False)[0])

    def save(self) -> None:
        content = io.BytesIO()
        self._figure.savefig(content, format=self._format, dpi=150)
        console.save(self._target, content.getvalue())
