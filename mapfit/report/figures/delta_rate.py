"""What the two-phase method reaches at each δ_rate."""

import pandas as pd
from matplotlib.figure import Figure

from mapfit.report.figures.style import COLOURS, dress, new_figure

_EXACT = 1e-12  # a lower θ is rounding, and would squeeze the rest of the axis


def delta_rate_figure(cells: pd.DataFrame, rho1: float) -> Figure:
    """The reachable ρ₁ and θ against δ_rate for each method, in one row for each order."""
    orders = list(cells.groupby("order"))
    height = 2.9 * len(orders) + 0.5
    figure = new_figure(11, height)
    spacing = {
        "left": 0.075,
        "right": 0.85,
        "top": 1 - 0.35 / height,
        "bottom": 0.5 / height,
        "hspace": 0.45,
        "wspace": 0.22,
    }
    colours = dict(zip(cells.method.unique(), COLOURS, strict=False))
    for (order, rows), (reach, theta) in zip(
        orders, figure.subplots(len(orders), 2, squeeze=False, gridspec_kw=spacing), strict=True
    ):
        for method, line in rows.groupby("method", sort=False):
            style = {
                "color": colours[method],
                "marker": "." if len(line) < 30 else "",
                "linewidth": 1.2,
                "alpha": 0.85,
            }
            reach.plot(line.delta_rate, line[["rho1_min", "rho1_max"]], **style)
            theta.plot(line.delta_rate, line.theta.clip(_EXACT), label=method, **style)
        reach.axhline(rho1, color="#222222", linestyle="--", linewidth=1)
        theta.plot([], [], color="#222222", linestyle="--", linewidth=1, label="the trace's ρ₁")
        dress(reach, f"Order {order}: lowest and highest reachable ρ₁", "δ_rate", "")
        dress(theta, f"Order {order}: θ after the D₁ fit", "δ_rate", "", y_log=True)
    figure.axes[1].legend(frameon=False, loc="upper left", bbox_to_anchor=(1.02, 1))
    return figure
