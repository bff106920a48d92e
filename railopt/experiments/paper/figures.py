"""The paper's Figures 4 to 7 and a figure for its section 4, as one HTML page that works offline."""

from pathlib import Path

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from railopt.experiments.paper import published
from railopt.experiments.paper.convergence import Convergence
from railopt.experiments.paper.single_train import FIGURE_6_TRIPS, equal_trips

_BLUE, _ORANGE, _GREY = "#0b62a4", "#c8590a", "#6b7280"
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>railopt: the paper's figures</title>
<link rel="icon" href="data:,">
<style>body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }}
h2 {{ font-size: 1.1rem; margin: 2rem 0 0; }}</style>
<h1>The paper's figures, computed by railopt</h1>
<p>After Kroon, Dekker and Vromans (2005), <i>Cyclic Railway Timetabling: a Stochastic Optimization
Approach</i>. In Figures 4 to 7 every trip has an exponential disturbance with a mean of one minute.
WAD is where the supplement lies on average, from 0 at the start of the journey to 1 at its end.</p>
{figures}
</html>
"""


def write_figures(convergence: Convergence, path: Path) -> None:
    figures = {
        "Figure 4. The optimal supplements for 10 trips": _allocations({10: _BLUE}),
        "Figure 5. The mean delay at the end of each of 10 trips": _delays(),
        "Figure 6. The gain over the proportional allocation, for 2 to 25 trips": _gains(),
        "Figure 7. The optimal supplements for half and double the total": _allocations(
            {5: _BLUE, 20: _ORANGE}
        ),
        f"Section 4. Convergence on two trips, over {convergence.samples} samples of each size": _convergence(
            convergence
        ),
    }
    sections = [
        f"<h2>{title}</h2>\n{_embedded(figure, number)}"
        for number, (title, figure) in enumerate(figures.items())
    ]
    path.write_text(_PAGE.format(figures="\n".join(sections)), encoding="utf-8")


def _embedded(figure: go.Figure, number: int) -> str:
    figure.update_layout(
        template="simple_white",
        height=380,
        margin={"t": 40, "r": 20},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    )
    figure.update_yaxes(rangemode="tozero", showgrid=True)
    html: str = figure.to_html(
        full_html=False,
        include_plotlyjs=number == 0,
        div_id=f"figure-{number}",
        config={"displayModeBar": False},
    )
    return html


def _allocations(colours: dict[int, str]) -> go.Figure:
    figure = go.Figure()
    for total, colour in colours.items():
        allocation = equal_trips(10, total).optimized
        distance = allocation.weighted_average_distance
        quoted = published.WEIGHTED_AVERAGE_DISTANCES[10, total]
        name = f"{total} minutes: WAD {distance:.3f}, dashed (paper: {quoted})"
        figure.add_scatter(
            x0=1, y=allocation.supplements_s / 60, name=name, line_color=colour, cliponaxis=False
        )
        # Trip t stretches from t - 0.5 to t + 0.5 on this axis.
        figure.add_vline(
            x=0.5 + 10 * distance, line={"color": colour, "dash": "dash", "width": 1.5}, opacity=1
        )
    figure.update_layout(
        showlegend=True, xaxis={"title": "trip", "dtick": 1}, yaxis_title="supplement (minutes)"
    )
    return figure


def _delays() -> go.Figure:
    result = equal_trips(10, 10)
    figure = go.Figure(layout={"xaxis": {"title": "trip", "dtick": 1}, "yaxis_title": "mean delay (minutes)"})
    figure.add_scatter(x0=1, y=result.proportional.delays_s / 60, name="proportional", line_color=_GREY)
    figure.add_scatter(x0=1, y=result.optimized.delays_s / 60, name="optimal", line_color=_BLUE)
    return figure


def _gains() -> go.Figure:
    quoted = {trips: gain for (trips, total), gain in published.GAINS.items() if trips == total}
    figure = go.Figure(
        layout={"xaxis_title": "trips", "yaxis": {"title": "decrease in mean delay", "tickformat": ".0%"}}
    )
    figure.add_scatter(
        x=list(FIGURE_6_TRIPS),
        y=[equal_trips(trips, trips).gain for trips in FIGURE_6_TRIPS],
        name="railopt",
        mode="lines+markers",
        line_color=_BLUE,
    )
    figure.add_scatter(
        x=list(quoted),
        y=list(quoted.values()),
        name="paper",
        mode="markers",
        marker={"symbol": "circle-open", "size": 14, "color": _ORANGE, "line_width": 2},
    )
    return figure


def _convergence(convergence: Convergence) -> go.Figure:
    sizes = [step.realisations for step in convergence.steps]
    figure = make_subplots(cols=2, horizontal_spacing=0.12)
    figure.add_scatter(x=sizes, y=[step.exact_share for step in convergence.steps], row=1, col=1)
    figure.add_scatter(x=sizes, y=[step.delay_error_s for step in convergence.steps], row=1, col=2)
    figure.update_traces(line_color=_BLUE, showlegend=False, name="")
    figure.update_xaxes(title="realisations", type="log", dtick=1)
    figure.update_yaxes(title="samples with the exact optimum", tickformat=".0%", col=1)
    figure.update_yaxes(title="error in the least mean delay (s)", col=2)
    return figure
