// Draws the plots of charts.py with plotly.js. No text of the user's gets here: plotly reads some markup.
"use strict";

const drawChart = (() => {
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();

  function trace(plot, series) {
    const common = { name: series.name, x: plot.x, y: series.y };
    if (plot.kind === "steps") {
      return { ...common, mode: "lines", line: { shape: "hv", width: 2, color: colour(series.colour) } };
    }
    return { ...common, type: "bar", marker: { color: colour(series.colour) }, opacity: 0.85 };
  }

  function layout(plot) {
    const axis = (text) => ({
      title: { text, standoff: 6 },
      automargin: true,
      gridcolor: colour("line"),
      zeroline: false,
    });
    const highest = Math.max(...plot.series.flatMap((series) => series.y));
    const dashed = { color: colour("ink"), width: 1, dash: "dash" };
    return {
      font: { family: style.fontFamily, size: 11, color: colour("muted") },
      margin: { l: 44, r: 8, t: plot.series.length > 1 ? 46 : 18, b: 36 },
      barmode: "overlay",
      bargap: plot.kind === "bars" ? 0.35 : 0.06,
      hovermode: "x unified",
      showlegend: plot.series.length > 1,
      legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top" },
      xaxis: {
        ...axis(plot.xTitle),
        type: plot.kind === "bars" ? "category" : "linear",
        showgrid: false,
        hoverformat: ".3~g",
      },
      yaxis: { ...axis(plot.yTitle), rangemode: "tozero", dtick: highest < 5 ? 1 : undefined },
      shapes: plot.marks.map(([, x]) => ({
        type: "line",
        x0: x,
        x1: x,
        yref: "paper",
        y0: 0,
        y1: 1,
        line: dashed,
      })),
      // The cut-offs may lie close together, so their names point away from each other.
      annotations: plot.marks.map(([text, x]) => ({
        text,
        x,
        xanchor:
          plot.marks.length === 1 ? "center" : plot.marks.some(([, other]) => other > x) ? "right" : "left",
        y: 1,
        yref: "paper",
        yanchor: "bottom",
        showarrow: false,
      })),
    };
  }

  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  return (id, plot) =>
    Plotly.newPlot(
      id,
      plot.series.map((series) => trace(plot, series)),
      layout(plot),
      config,
    );
})();

// A task for each, so that the page answers in between.
for (const [id, plot] of Object.entries(DATA.charts)) setTimeout(() => drawChart(id, plot));
