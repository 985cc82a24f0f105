// The traces of the analyst's page: draws them with chart.js, and turns pointer gestures into calls of `on`.
"use strict";
class Traces {
  static PHASES = ["P", "S", "Lg"];
  static clock = (seconds, decimals) => new Date(Math.round(seconds.toFixed(decimals) * 1000)).toISOString().slice(11, decimals ? 20 + decimals : 19);
  #pointers = new Map();

  // `on` has view(range), cursor(time), pick(phase, time) and picked(). Times are UTC seconds.
  constructor(host, words, on) {
    Object.assign(this, { host, words, on, svg: host.querySelector("svg"), readout: host.querySelector("output") });
    this.svg.addEventListener("pointerdown", (event) => this.#press(event));
    this.svg.addEventListener("pointermove", (event) => this.#move(event));
    this.svg.addEventListener("pointerup", (event) => this.#release(event));
    this.svg.addEventListener("pointercancel", (event) => this.#release(event));
    this.svg.addEventListener("pointerleave", () => (this.readout.value = ""));
    this.svg.addEventListener("dblclick", () => on.view(null));
    this.svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  // `scene` has the data, its rows as they are shown, the range, the cursor, the window, and what to mark.
  draw(scene) {
    this.scene = scene;
    if (!scene) return this.svg.replaceChildren();
    const { data, rows, names, range } = scene;
    const x = { range, title: "UTC", ticks: this.#ticks(range) };
    const marks = this.#marks(scene);
    const panels = rows.map((y, row) => ({
      x,
      y: { range: [-1, 1], title: this.words[data.unit], fit: scene.oneScale ? "all" : row + 1 },
      layers: [
        { kind: "line", x0: data.start, dx: 1 / data.rate, y, color: "var(--plot-ink)", width: 0.9 },
        ...scene.overlay.map((part) => ({ kind: "line", x0: data.start + part.at / data.rate, dx: 1 / data.rate, y: part.rows[row], color: "var(--plot-orange)", width: 0.9 })),
        ...marks.lines,
        { kind: "note", text: this.words[names[row]], color: "var(--plot-ink)", side: "bottom left", across: 1, up: 1 },
      ],
    }));
    if (scene.spectrum) {
      const image = { kind: "image", z: this.#spectrogram(scene), columns: this.columns, colored: true };
      panels.push({ x, y: { range: [0, data.rate / 2], title: this.words.hz, inset: true }, layers: [image, ...marks.lines.filter(({ kind }) => kind === "rule")] });
    }
    panels[0].layers.push(...marks.top);
    panels[2].layers.push(...marks.bottom);
    this.frames = chart.draw(this.svg, { layout: "rows", panels }, {});
  }

  // It is worked out again only when the range or the samples change, and not for each move of a pick.
  #spectrogram({ data, range, spectrum }) {
    if (this.shown?.spectrum !== spectrum || this.shown.range !== range) {
      this.columns = Math.max(Math.round(this.svg.clientWidth / 3), 2);
      const [first, last] = range.map((time) => (time - data.start) * data.rate);
      this.shown = { spectrum, range, z: samples.spectrogram(spectrum, data.rate, first, last, this.columns) };
    }
    return this.shown.z;
  }

  #ticks([low, high]) {
    const least = (high - low) / Math.max(this.svg.clientWidth / 110, 3);
    const step = [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300].find((each) => each >= least) ?? 600;
    const times = Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, n) => (Math.ceil(low / step) + n) * step);
    return times.map((time) => [time, Traces.clock(time, step < 0.1 ? 2 : step < 1 ? 1 : 0)]);
  }

  #marks({ data, picks, automatic, predicted, cursor, window }) {
    const [lines, top, bottom] = [[], [], []];
    const color = (name) => `var(--plot-${name})`;
    const mark = (x, text, name, width, dash, notes, side) => {
      lines.push({ kind: "rule", x, color: color(name), width, dash });
      if (text) notes.push({ kind: "note", text, color: color(name), side, x, up: notes === top ? 1 : 0 });
    };
    lines.push({ kind: "span", x: [cursor, cursor + window], fill: color("selection") });
    for (const x of data.filled) {
      lines.push({ kind: "span", x, fill: color("gap") });
      top.push({ kind: "note", text: this.words.filled, color: color("grey"), side: "bottom", x: (x[0] + x[1]) / 2, up: 1 });
    }
    data.clipped.forEach((x, n) => top.push({ kind: "note", text: n ? "▾" : `${this.words.clipped} ▾`, color: color("red"), side: "bottom left", x, up: 1 }));
    for (const x of data.known) mark(x, this.words.known, "grey", 1, "dash", top, "bottom right");
    for (const [phase, x] of Object.entries(predicted)) mark(x, phase, "green", 1.2, "dot", bottom, phase.endsWith("n") ? "top left" : "top right");
    for (const phase of Traces.PHASES) {
      if (automatic[phase] && automatic[phase] !== picks[phase]) mark(automatic[phase], `${phase} ${this.words.automatic}`, "grey", 1, "dash", top, "bottom left");
      if (picks[phase]) mark(picks[phase], phase, phase === "P" ? "blue" : "orange", 1.8, "solid", top, "top");
    }
    mark(cursor, "", "red", 1, "solid");
    return { lines, top, bottom };
  }

  #px = (event) => event.clientX - this.svg.getBoundingClientRect().left;
  #time = (event) => this.frames[0].at(this.#px(event), 0)[0];

  // Return the phase under the pointer, or "window", or nothing.
  #target(event) {
    const { picks, cursor, window, mayPick } = this.scene;
    const [px, x, reach] = [this.#px(event), this.frames[0].x, event.pointerType === "touch" ? 16 : 6];
    const away = (phase) => Math.abs(x(picks[phase]) - px);
    const [nearest] = Traces.PHASES.filter((phase) => mayPick && picks[phase] && away(phase) <= reach).sort((a, b) => away(a) - away(b));
    const isInWindow = px > x(cursor) - reach && px < x(cursor + window) + reach && x(cursor + window) - x(cursor) < this.frames[0].width / 2;
    return nearest ?? (isInWindow ? "window" : null);
  }

  #press(event) {
    if (!this.scene || event.button) return;
    this.host.focus({ preventScroll: true });
    this.svg.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, { down: this.#px(event), px: this.#px(event), time: this.#time(event) });
    const target = this.#pointers.size > 1 ? "pinch" : this.#target(event) ?? (event.pointerType === "touch" || event.shiftKey ? "pan" : "zoom");
    this.gesture = { target, offset: (this.scene.picks[target] ?? this.scene.cursor) - this.#time(event), hasMoved: target === "pinch" };
  }

  #move(event) {
    if (!this.scene) return;
    const [pointer, { left, width }] = [this.#pointers.get(event.pointerId), this.frames[0]];
    if (!pointer) return this.#hover(event);
    pointer.px = this.#px(event);
    if (!(this.gesture.hasMoved ||= Math.abs(pointer.px - pointer.down) > 4)) return;
    const { target, offset } = this.gesture;
    if (target === "window") this.on.cursor(this.#time(event) + offset);
    else if (Traces.PHASES.includes(target)) this.on.pick(target, this.#time(event) + offset);
    else if (target === "zoom") {
      this.svg.querySelector(".selection")?.remove();
      chart.add(this.svg, "rect", { class: "selection", height: "100%", x: Math.min(pointer.down, pointer.px), width: Math.abs(pointer.px - pointer.down) });
    } else { // The time under each finger stays under it.
      const [one, other] = this.#pointers.values();
      const perPixel = other ? Math.abs((other.time - one.time) / (other.px - one.px || 1)) : (this.scene.range[1] - this.scene.range[0]) / width;
      this.on.view([left, left + width].map((px) => one.time + (px - one.px) * perPixel));
    }
  }

  #release(event) {
    const pointer = this.#pointers.get(event.pointerId);
    if (!this.#pointers.delete(event.pointerId)) return;
    const { target, hasMoved } = this.gesture;
    this.svg.querySelector(".selection")?.remove();
    if (hasMoved && Traces.PHASES.includes(target)) this.on.picked();
    else if (event.type === "pointercancel") return;
    else if (!hasMoved) this.on.cursor(pointer.time);
    else if (target === "zoom") this.on.view([pointer.time, this.#time(event)].sort((a, b) => a - b));
  }

  #hover(event) {
    const { data, rows } = this.scene;
    const py = event.clientY - this.svg.getBoundingClientRect().top;
    const row = this.frames.findIndex((frame) => frame.holds(this.#px(event), py));
    const value = row > 2 ? this.frames[row].at(0, py)[1] : rows[row]?.[Math.round((this.#time(event) - data.start) * data.rate)];
    const unit = this.words[row > 2 ? "hz" : data.unit];
    this.readout.value = Number.isFinite(value) ? `${Traces.clock(this.#time(event), 2)} · ${Number(value.toPrecision(3))} ${unit}` : "";
    this.svg.classList.toggle("grabs", Boolean(this.#target(event)));
  }

  // The wheel scrolls the page until the traces have been clicked.
  #wheel(event) {
    if (!this.scene || document.activeElement !== this.host) return;
    event.preventDefault();
    const [{ range }, at] = [this.scene, this.#time(event)];
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      this.on.view(range.map((end) => end + ((event.deltaX || event.deltaY) * (range[1] - range[0])) / 1000));
    } else this.on.view(range.map((end) => at + (end - at) * 1.002 ** event.deltaY));
  }
}
