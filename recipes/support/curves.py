"""Line plots, side by side in one figure."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Panel(NamedTuple):
    """Named curves of (x, y) over a logarithmic x axis, horizontal lines and points."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, Sequence[tuple[float, float]]]
    baselines: Mapping[str, float] = {}
    marks: Sequence[tuple[str, tuple[float, float]]] = ()


def draw_curves(path: Path, *panels: Panel) -> None:
    """Write the figure, and say where."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure((5 * len(panels), 4), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name, points in panel.curves.items():
            axes.plot(*zip(*points, strict=True), marker="o", markersize=4, label=name)
        for name, height in panel.baselines.items():
            axes.axhline(height, color="grey", linestyle="--", label=name)
        for name, point in panel.marks:
            axes.annotate(name, point, (0, 6), textcoords="offset points", ha="center", size=8)
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label, xscale="log")
        axes.margins(0.08)
        if axes.get_xlim()[1] < 100 * axes.get_xlim()[0]:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend()
    figure.savefig(path, dpi=120)
    print(f"\nFigure: {path}")
