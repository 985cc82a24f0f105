// Draws every element that carries a figure, and again when the figure changes.
"use strict";
(() => {
  const touch = matchMedia("(pointer: coarse)").matches;
  const shown = new WeakMap();

  async function draw(plot) {
    const text = plot.dataset.figure;
    if (shown.get(plot) === text) return;
    const first = !shown.has(plot);
    shown.set(plot, text);
    const { data, layout } = JSON.parse(text);
    const map = layout.dragmode === "pan";
    if (touch && !plot.closest(".big-map")) layout.dragmode = false; // a finger must still scroll the page
    await Plotly.react(plot, data, layout, {
      responsive: true,
      displaylogo: false,
      showTips: false,
      doubleClick: "reset",
      scrollZoom: Boolean(plot.closest(".big-map")),
      displayModeBar: map,
      modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d"]],
    });
    if (first) {
      plot.on("plotly_click", follow);
      plot.on("plotly_relayout", () => shareTime(plot));
    }
    plot.dataset.drawn = "";
  }

  function follow({ points: [{ customdata }] }) {
    if (typeof customdata === "string" && /^[/#]/.test(customdata)) location.href = customdata;
  }

  // Zooming one plot against time zooms those beside it.
  function shareTime(plot) {
    if (!plot.closest(".timed")) return;
    const range = plot.layout.xaxis.range;
    for (const other of plot.closest(".timed").parentElement.querySelectorAll(".timed [data-drawn]")) {
      if (String(other.layout.xaxis.range) !== String(range)) Plotly.relayout(other, { "xaxis.range": [...range] });
    }
  }

  async function drawAll() {
    for (const plot of document.querySelectorAll(".plot")) {
      await draw(plot).catch((error) => {
        plot.textContent = `This plot could not be drawn: ${error.message}`;
      });
      await new Promise((resume) => setTimeout(resume)); // lets the page show what is done
    }
  }

  document.addEventListener("updated", drawAll);
  drawAll();
})();
