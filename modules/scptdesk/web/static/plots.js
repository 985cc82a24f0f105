// Draws every element that carries a figure, keeps it up to date, and lets the user zoom and pan it.
"use strict";
(() => {
  const [NARROWEST_KM, WIDEST_KM] = [1, 40000];
  const plots = new WeakMap();
  const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => plots.get(target).fit()));
  const part = (parent, tag, className) => parent.appendChild(Object.assign(document.createElement(tag), { className }));

  class Plot {
    view = {}; // The ranges that the user has zoomed to. A live update leaves them alone.

    constructor(host) {
      Object.assign(this, { host, svg: chart.add(host, "svg"), legend: part(host, "div", "legend"), readout: part(host, "output", "") });
      this.svg.addEventListener("pointerdown", (event) => this.drag(event));
      this.svg.addEventListener("pointermove", (event) => (this.readout.value = this.valuesAt(...this.pixel(event))));
      this.svg.addEventListener("pointerleave", () => (this.readout.value = ""));
      this.svg.addEventListener("dblclick", () => this.show({}));
      this.zoomKey = host.closest(".timed") && host.closest("[data-zoom]")?.dataset.zoom; // With one, the zoom outlasts the page.
      if (this.zoomKey) this.view = JSON.parse(sessionStorage.getItem(`zoom ${this.zoomKey}`)) ?? {};
      this.update();
      if (this.figure.layout === "map") this.addMapControls();
      resized.observe(host);
    }

    update() {
      if (this.json === this.host.dataset.figure) return;
      this.json = this.host.dataset.figure;
      this.figure = chart.parse(this.json);
      this.legend.replaceChildren(...chart.legend(this.figure));
      if (this.figure.credit) part(this.legend, "div", "credit").textContent = this.figure.credit;
      const isMap = this.figure.layout === "map";
      this.host.classList.toggle("map", isMap);
      this.host.classList.toggle("paired", isMap && this.figure.panels.length > 1);
      this.draw();
    }

    draw() {
      if (this.svg.clientWidth) this.frames = chart.draw(this.svg, this.figure, this.view);
      this.host.dataset.drawn = "";
    }

    // Draw again if the size has changed.
    fit() {
      const { width, height } = this.svg.viewBox.baseVal ?? {};
      if (width !== this.svg.clientWidth || height !== this.svg.clientHeight) this.draw();
    }

    // Zooming one plot against time zooms those beside it.
    show(view) {
      if (this.zoomKey) sessionStorage.setItem(`zoom ${this.zoomKey}`, JSON.stringify(view));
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
      const [start, done] = [this.pixel(down), new AbortController()];
      const index = Math.max(this.frames.findIndex((each) => each.holds(...start)), 0);
      const frame = this.frames[index];
      const selection = chart.add(this.svg, "rect", { class: "selection", height: "100%" });
      const hasMoved = (event) => Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
      const on = (type, action) => addEventListener(type, action, { signal: done.signal });
      on("pointermove", (event) => {
        const now = this.pixel(event);
        if (isMap && hasMoved(event)) {
          const [from, to] = [frame.at(...start), frame.at(...now)];
          this.show({ ...this.view, [index]: { x: frame.xRange.map((x) => x + from[0] - to[0]), y: frame.yRange.map((y) => y + from[1] - to[1]) } });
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
      const { closer, farther, reset } = this.figure.words;
      const actions = [["+", closer, () => this.zoom(0.5)], ["−", farther, () => this.zoom(2)], ["⌂", reset, () => this.show({})]];
      for (const [textContent, title, onclick] of actions) Object.assign(part(buttons, "button", ""), { type: "button", textContent, title, ariaLabel: title, onclick });
      if (!this.host.closest(".big-map")) return; // Elsewhere the wheel must scroll the page.
      this.svg.addEventListener("wheel", (event) => {
        event.preventDefault();
        this.zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, this.pixel(event));
      });
    }

    // The wheel zooms about the pointer. The buttons zoom the last panel, about the possible area if it is in view.
    zoom(factor, pixel) {
      const index = pixel ? Math.max(this.frames.findIndex((each) => each.holds(...pixel)), 0) : this.frames.length - 1;
      const frame = this.frames[index];
      const area = frame.panel.layers.find((layer) => layer.guarded);
      const middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
      const target = area && [area.x, area.y].map((values) => middle(values.filter(Number.isFinite)));
      const ranges = [frame.xRange, frame.yRange];
      const fixed = pixel ? frame.at(...pixel) : target && frame.holds(frame.x(target[0]), frame.y(target[1])) ? target : ranges.map(middle);
      const [x, y] = ranges.map((range, n) => range.map((end) => fixed[n] * (1 - factor) + end * factor));
      if (factor < 1 ? x[1] - x[0] > NARROWEST_KM : x[1] - x[0] < WIDEST_KM) this.show({ ...this.view, [index]: { x, y } });
    }
  }

  async function drawAll() {
    for (const host of document.querySelectorAll(".plot")) {
      try {
        if (plots.has(host)) plots.get(host).update();
        else plots.set(host, new Plot(host));
      } catch (error) {
        host.textContent = JSON.parse(host.dataset.figure).words.failed.replace("{}", () => error.message);
      }
      await new Promise((resume) => setTimeout(resume)); // This lets the page show what is done.
    }
  }

  // Paper has another width than the window, and no ResizeObserver runs while a page is printed.
  matchMedia("print").addEventListener("change", () => document.querySelectorAll(".plot").forEach((host) => plots.get(host)?.fit()));
  document.addEventListener("updated", drawAll);
  drawAll();
})();
