"""One look for every figure, and saving one."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mrpop.errors import InputError
from mrpop.formats.output import PathLike, atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PINK = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7")
GREY = "#777777"

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "figure.constrained_layout.use": True,
    "font.size": 8,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.2,
    "pdf.fonttype": 42,  # TrueType: many publishers refuse Type 3.
    "savefig.dpi": 220,
    "text.parse_math": False,  # A dollar sign in a label is a dollar sign.
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
}


def house_style() -> AbstractContextManager[None]:
    import matplotlib  # Slow, and workers that only compute never need it.

    return matplotlib.rc_context(_STYLE)


def save_figure(figure: "Figure", path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot draw {path}: name a .png, .pdf or .svg file")
    with atomic(path) as scratch:
        figure.savefig(scratch)
    figure.set_layout_engine("none")  # Another format reuses the layout, which is the slow part.
