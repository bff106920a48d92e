"use strict";

const AXIS = { automargin: true, gridcolor: "#eaeef2", zerolinecolor: "#c5ccd4", tickfont: { size: 11 } };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function draw(chart) {
  if (chart.data) return;
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  const layout = {
    height: figure.height,
    margin: { l: 80, r: 20, t: 34, b: 30, ...figure.margin },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    showlegend: figure.has_legend,
    hovermode: "closest",
    bargap: 0.25,
    xaxis: { ...AXIS, ...figure.xaxis },
    yaxis: { ...AXIS, ticklabelstandoff: 4, ...figure.yaxis },
  };
  Plotly.newPlot(chart, figure.traces, layout, CONFIG);
}

// Hundreds of charts would take a minute to draw, so each waits until it comes near the screen.
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "600px" },
);
document.querySelectorAll(".chart").forEach((chart) => watcher.observe(chart));
addEventListener("beforeprint", () => document.querySelectorAll("[open] .chart").forEach(draw));

function openChapter(hash) {
  const chapter = document.getElementById(hash.slice(1));
  if (chapter?.matches(".chapter")) chapter.open = true;
}
addEventListener("click", (event) => openChapter(event.target.closest("a")?.hash ?? ""));
openChapter(location.hash);
