"""Figures without a display, and saving them with a clear error.

Importing this loads matplotlib, so a command imports it only when asked for a plot.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from controller.errors import InputError

FORMATS = (".png", ".svg", ".pdf")
_STYLE = {
    "text.parse_math": False,  # A name with two dollar signs in it is no formula.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
}


def check_plot_path(path: Path) -> None:
    """Refuse, before any long work, a path that no plot can be saved to."""
    if path.is_dir() or path.suffix.lower() not in FORMATS:
        raise InputError(f"--plot {path}: name a file that ends in {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path}: there is no folder {path.parent}")


@contextmanager
def figure(path: Path, width_in: float = 10.0, height_in: float = 6.0) -> Iterator[Figure]:
    """A figure to draw on, saved to `path` when the block ends."""
    check_plot_path(path)
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        drawing = Figure(figsize=(width_in, height_in), dpi=130, layout="constrained")
        yield drawing
        try:
            drawing.savefig(path)
        except OSError as error:
            raise InputError(f"--plot {path}: cannot write it: {error.strerror}") from None
