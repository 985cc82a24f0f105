// Draws every element that carries a figure, keeps it up to date, and lets the user zoom and pan it.
"use strict";
(() => {
  const plots = new WeakMap();
  const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => plots.get(target).draw()));
  const part = (parent, tag, className) => parent.appendChild(Object.assign(document.createElement(tag), { className }));

  class Plot {
    view = {}; // The ranges that the user has zoomed to. A live update leaves them alone.

    constructor(host) {
      Object.assign(this, { host, svg: chart.add(host, "svg"), legend: part(host, "div", "legend"), readout: part(host, "output", "") });
      this.svg.addEventListener("pointerdown", (event) => this.drag(event));
      this.svg.addEventListener("pointermove", (event) => (this.readout.value = this.valuesAt(...this.pixel(event))));
      this.svg.addEventListener("pointerleave", () => (this.readout.value = ""));
      this.svg.addEventListener("dblclick", () => this.show({}));
      this.update();
      if (this.figure.layout === "map") this.addMapControls();
      resized.observe(host);
    }

    update() {
      if (this.json === this.host.dataset.figure) return;
      this.json = this.host.dataset.figure;
      this.figure = chart.parse(this.json);
      this.legend.replaceChildren(...chart.legend(this.figure));
      this.draw();
    }

    draw() {
      if (this.svg.clientWidth) this.frames = chart.draw(this.svg, this.figure, this.view);
      this.host.dataset.drawn = "";
    }

    // Zooming one plot against time zooms those beside it.
    show(view) {
      const beside = this.host.closest(".timed")?.parentElement.querySelectorAll(".timed [data-drawn]");
      for (const host of beside ?? [this.host]) Object.assign(plots.get(host), { view }).draw();
    }

    pixel({ clientX, clientY }) {
      const { left, top } = this.svg.getBoundingClientRect();
      return [clientX - left, clientY - top];
    }

    // Return the time under the pointer and the value of a curve there, or the value of an image.
    valuesAt(px, py) {
      const frame = this.frames.find((each) => each.holds(px, py));
      if (!frame?.panel.readout) return "";
      const [x, y] = frame.at(px, py);
      const layer = frame.panel.layers.find(({ kind }) => kind === "line" || kind === "image");
      const share = (value, [low, high], count) => Math.round(((value - low) / (high - low)) * (count - 1));
      const value = layer.z
        ? layer.z[share(y, [frame.yRange[1], frame.yRange[0]], layer.z.length / layer.columns) * layer.columns + share(x, frame.xRange, layer.columns)]
        : layer.y[share(x, [chart.xAt(layer, 0), chart.xAt(layer, layer.y.length - 1)], layer.y.length)];
      return frame.panel.readout.replace(/\{(x|y|value):(\d)\}/g, (_, name, digits) => ({ x, y, value })[name]?.toFixed(digits) ?? "–");
    }

    // A drag pans a map, and selects the time to zoom to in a plot against time.
    drag(down) {
      const isMap = this.figure.layout === "map";
      const scrollsPage = down.pointerType === "touch" && !this.host.closest(".big-map");
      if (down.button || scrollsPage || !(isMap || this.host.closest(".timed"))) return;
      const [frame, start, done] = [this.frames[0], this.pixel(down), new AbortController()];
      const selection = chart.add(this.svg, "rect", { class: "selection", height: "100%" });
      const hasMoved = (event) => Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
      const on = (type, action) => addEventListener(type, action, { signal: done.signal });
      on("pointermove", (event) => {
        const now = this.pixel(event);
        if (isMap && hasMoved(event)) {
          const [from, to] = [frame.at(...start), frame.at(...now)];
          this.show({ x: frame.xRange.map((x) => x + from[0] - to[0]), y: frame.yRange.map((y) => y + from[1] - to[1]) });
        } else if (!isMap) {
          selection.setAttribute("x", Math.min(start[0], now[0]));
          selection.setAttribute("width", Math.abs(start[0] - now[0]));
        }
      });
      on("pointerup", (event) => {
        done.abort();
        selection.remove();
        const ends = [start[0], this.pixel(event)[0]].sort((a, b) => a - b);
        const [low, high] = ends.map((px) => frame.at(px, 0)[0]);
        if (!isMap && ends[1] - ends[0] > 4 && high - low > 0.01) this.show({ x: [low, high] });
      });
      on("pointercancel", () => done.abort());
    }

    addMapControls() {
      const buttons = part(this.host, "div", "zoom");
      const actions = [["+", "Zoom in", () => this.zoom(0.5)], ["−", "Zoom out", () => this.zoom(2)], ["⌂", "Reset", () => this.show({})]];
      for (const [textContent, title, onclick] of actions) Object.assign(part(buttons, "button", ""), { textContent, title, onclick });
      if (!this.host.closest(".big-map")) return; // Elsewhere the wheel must scroll the page.
      this.svg.addEventListener("wheel", (event) => {
        event.preventDefault();
        this.zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, this.pixel(event));
      });
    }

    zoom(factor, pixel = [this.svg.clientWidth / 2, this.svg.clientHeight / 2]) {
      const { xRange, yRange, at } = this.frames[0];
      const [x, y] = [xRange, yRange].map((range, n) => range.map((end) => at(...pixel)[n] * (1 - factor) + end * factor));
      this.show({ x, y });
    }
  }

  async function drawAll() {
    for (const host of document.querySelectorAll(".plot")) {
      try {
        if (plots.has(host)) plots.get(host).update();
        else plots.set(host, new Plot(host));
      } catch (error) {
        host.textContent = `This plot could not be drawn: ${error.message}`;
      }
      await new Promise((resume) => setTimeout(resume)); // This lets the page show what is done.
    }
  }

  document.addEventListener("updated", drawAll);
  drawAll();
})();
