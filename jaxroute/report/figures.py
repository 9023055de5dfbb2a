"""Matplotlib figures without pyplot, so that no window opens and no global state changes."""

import io
import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxroute.model.values.fields import require_type

# Tableau's palette: distinct for most eyes, and dark enough for thin lines.
COLOURS = ("#4e79a7", "#e15759", "#59a14f", "#f28e2b", "#b07aa1", "#499894", "#9c755f", "#d37295", "#b6992d", "#79706e")
_DASHES = "-", "--", ":", "-.", (0, (5, 1.2, 1, 1.2, 1, 1.2))
_MARKERS = "os^DvP<X>*"
_HATCHES = "", "////", "....", "xxxx"
_TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse the default, Type 3
GREY = "#5b6673"
_CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "SimHei",
    "WenQuanYi Zen Hei",
)


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def line_style(number: int) -> dict[str, Any]:
    """Lines differ without their colours too."""
    dashes, marker = _DASHES[number % len(_DASHES)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour(number), "linestyle": dashes, "marker": marker, "markersize": 4}


def bar_style(number: int) -> dict[str, Any]:
    """And so do bars."""
    return {
        "facecolor": colour(number),
        "hatch": _HATCHES[number % len(_HATCHES)],
        "edgecolor": "white",
        "linewidth": 0,
    }


def literal(text: object, longest: int = 40) -> str:
    """A user's text for a label: never mathematics, free of control characters, and not too long."""
    plain = "".join(character if character.isprintable() else " " for character in str(text))
    return (plain if len(plain) <= longest else plain[: longest - 1] + "…").replace("$", r"\$")


@cache
def font_families() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed)]


class PrintableFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(_TRUE_TYPE):
            super().savefig(*arguments, **options)


def axes_for(ax: Axes | None, width: float = 4.8, height: float = 3.2) -> Axes:
    """The caller's, or new ones of so many inches."""
    require_type("ax", ax, Axes | None, "Matplotlib axes to draw on, or none")
    if ax is None:
        ax = PrintableFigure(figsize=(width, height), layout="constrained").subplots()
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend_above(ax: Axes, keys: Sequence[Artist] | None = None, height: float = 1) -> Axes:
    """Of the lines, by default. Their labels are given, or one that begins with _ would be hidden."""
    if keys := ax.lines if keys is None else keys:
        labels = [str(key.get_label()) for key in keys]
        ax.legend(
            list(keys),
            labels,
            frameon=False,
            fontsize="small",
            loc="lower left",
            bbox_to_anchor=(0, height),
            borderpad=0,
        )
    return ax


def image_bytes(ax: Axes, kind: str, **settings: Any) -> bytes:
    content = io.BytesIO()
    parameters: Any = {"svg.hashsalt": "jaxroute", **settings}
    with rc_context(parameters):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        ax.figure.savefig(content, format=kind, dpi=160, metadata=metadata)  # type: ignore[union-attr]
    return content.getvalue()


def inline_svg(ax: Axes) -> str:
    """For a page. Text stays text, so the browser finds a font for any script."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        svg = image_bytes(ax, "svg", **{"svg.fonttype": "none"}).decode()
    return re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
