"""The four-panel association map: the paper's Figure 2."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fronthaul.model.scenario import Scenario
from fronthaul.reports.formatting import counted
from planner.experiments import paper
from planner.experiments.design import PAPER_NFPS, PAPER_SCS, Design
from planner.experiments.figure import BLUE, GREEN, GREY, ORANGE, PINK, SKY, VERMILION, WIDTH_IN
from planner.experiments.panels import Panel, solve_panels

_COLOURS = (VERMILION, GREEN, BLUE, ORANGE, PINK, SKY)
_WHOLE = 1 - 1e-6
_DOTS = (0, (1, 1.5))


def draw_map(design: Design) -> Figure:
    """The paper's own map, or with another size or radio the first scenario."""
    nfps = design.nfps_for(design.scs)
    if (design.scs, nfps) == (PAPER_SCS, PAPER_NFPS) and not design.radio_flags():
        scenario = paper.figure2_scenario()
        source = f"Positions from {paper.CITATION}, with 90 Mbps at each SC"
    else:
        seed = design.seeds()[0]
        scenario = design.scenario(design.scs, seed)
        source = f"The first scenario (seed {seed})"
    figure = Figure(figsize=(WIDTH_IN, 7.6))
    nfp = scenario.nfps[0]
    figure.suptitle(
        f"{source}\nBackhaul {scenario.backhaul_mbps:,.0f} Mbps; "
        f"{nfp.bandwidth_mhz:g} MHz and {nfp.max_links} links per NFP{design.describe_radio()}"
    )
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    panels = solve_panels(scenario, design.time_limit_s)
    for letter, axes, panel in zip("abcd", grid.flat, panels, strict=True):
        _draw_panel(axes, scenario, panel)
        axes.set(title=f"({letter}) {_title(panel)}", xlabel="x (km)", ylabel="y (km)", aspect=1)
        axes.label_outer()
    figure.legend(handles=_legend(), loc="outside lower center", ncols=5)
    return figure


def _title(panel: Panel) -> str:
    if panel.parts is None:
        return f"{panel.title}: skipped"
    served = counted(len({link.sc for link in panel.parts}), "SC")
    in_part = ", some in part" if any(part < _WHOLE for part in panel.parts.values()) else ""
    return f"{panel.title}: {panel.rate_mbps:,.0f} Mbps, {served}{in_part}"


def _draw_panel(axes: Axes, scenario: Scenario, panel: Panel) -> None:
    scs = np.array([(sc.x_m, sc.y_m) for sc in scenario.scs]) / 1000
    nfps = np.array([(nfp.x_m, nfp.y_m) for nfp in scenario.nfps]) / 1000
    scale = min(1, math.sqrt(PAPER_SCS / len(scs)))
    parts = panel.parts or {}
    if parts:
        lines = LineCollection(
            [(scs[link.sc], nfps[link.nfp]) for link in parts],
            colors=[_colour(link.nfp) for link in parts],
            linestyles=["solid" if part >= _WHOLE else _DOTS for part in parts.values()],
            linewidths=max(0.3, 0.8 * scale),
        )
        axes.add_collection(lines)
    # An SC that is split between NFPs takes the colour of its largest part.
    holder = {link.sc: link.nfp for link, _ in reversed(Counter(parts).most_common())}
    axes.scatter(
        scs[:, 0],
        scs[:, 1],
        s=26 * scale**1.5,
        facecolors=[_colour(holder[sc]) if sc in holder else "white" for sc in range(len(scs))],
        edgecolors=["none" if sc in holder else "black" for sc in range(len(scs))],
        linewidths=max(0.3, 0.8 * scale),
        zorder=3,
    )
    axes.scatter(
        nfps[:, 0],
        nfps[:, 1],
        s=150 * scale**1.5,
        marker="*",
        facecolors=[_colour(index) for index in range(len(nfps))],
        edgecolors="black",
        linewidths=0.5 * scale,
        zorder=4,
    )


def _colour(nfp: int) -> str:
    return _COLOURS[nfp % len(_COLOURS)]


def _legend() -> Sequence[Line2D]:
    return [
        Line2D([], [], label="NFP", ls="", marker="*", ms=11, color=GREY, mec="black", mew=0.5),
        Line2D([], [], label="Associated SC", ls="", marker="o", ms=5, color=GREY),
        Line2D([], [], label="Unassociated SC", ls="", marker="o", ms=5, mfc="white", mec="black"),
        Line2D([], [], label="Link", color=GREY, lw=0.8),
        Line2D([], [], label="Part of a link", color=GREY, lw=0.8, ls=_DOTS),
    ]
