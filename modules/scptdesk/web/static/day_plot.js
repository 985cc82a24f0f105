// The day plot: a row for each half hour, drawn as its hours arrive. A place in it opens the traces.
"use strict";
(() => {
  const [ROW_S, LEFT, TOP, CLIP_ROWS] = [1800, 44, 22, 1];
  const [BEFORE_S, AFTER_S] = [60, 180];
  const host = document.getElementById("day");
  const [svg, readout, remarks] = [host.querySelector("svg"), host.querySelector("output"), document.getElementById("remarks")];
  const [{ hours, marks }, words] = [JSON.parse(host.dataset.state), JSON.parse(host.dataset.words)];
  const [start, rowCount, envelopes] = [hours[0], 2 * hours.length, []];
  const pitch = Math.min(Math.max(760 / rowCount, 26), 110);
  const MARKS = { located: "M-5-9H5L0 0Z", signal: "M-4-8H4L0-1Z", reviewed: "M0-11L5-5L0 1L-5-5Z" };
  let [gain, cursor, width, spacing, pressed] = [Number(sessionStorage.getItem("day gain")) || 1, start, 0, 1, null];

  const clock = (time) => new Date(time * 1000).toISOString().slice(11, 19);
  const place = (time) => [LEFT + (((time - start) % ROW_S) / ROW_S) * width, TOP + (Math.floor((time - start) / ROW_S) + 0.5) * pitch];
  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  const open = (first, last) => location.assign(`${host.dataset.review}&start=${Math.round(first)}&end=${Math.round(Math.min(last, first + ROW_S))}`);

  function timeAt({ clientX, clientY }) {
    const { left, top } = svg.getBoundingClientRect();
    return start + ROW_S * (within(Math.floor((clientY - top - TOP) / pitch), 0, rowCount - 1) + within((clientX - left - LEFT) / width, 0, 0.9999));
  }

  // Each column of pixels gets a stroke from its least to its greatest value.
  function drawHour(index) {
    const { least, greatest } = envelopes[index];
    for (const half of [0, 1]) {
      const [count, middle] = [least.length / 2, TOP + (2 * index + half + 0.5) * pitch];
      const y = (value) => (middle - pitch * within(value / spacing, -CLIP_ROWS, CLIP_ROWS)).toFixed(1);
      let d = "";
      for (let px = 0; px < width; px += 1) {
        const part = [Math.floor((px / width) * count), Math.ceil(((px + 1) / width) * count)].map((at) => half * count + Math.min(at, count));
        const [low, high] = [least, greatest].map((values) => values.subarray(...part).filter(Number.isFinite));
        if (low.length) d += `M${LEFT + px + 0.5} ${y(Math.min(...low))}V${y(Math.max(...high) + spacing / pitch / 2)}`;
      }
      chart.add(svg.querySelector(".rows"), "path", { class: half ? "row odd" : "row", d });
    }
  }

  // The usual noise takes a tenth of the room between two rows.
  function draw() {
    if (!hours.length) return;
    width = Math.max(svg.clientWidth - LEFT - 14, 1);
    svg.replaceChildren();
    svg.setAttribute("height", TOP + rowCount * pitch + 12);
    for (let minute = 0; minute <= 30; minute += width > 600 ? 2 : 5) {
      chart.add(svg, "path", { class: "grid", d: `M${LEFT + (minute / 30) * width} ${TOP}v${rowCount * pitch}` });
      chart.add(svg, "text", { x: LEFT + (minute / 30) * width, y: 12, "text-anchor": "middle" }, `+${minute}`);
    }
    for (let row = 0; row < rowCount; row += 1) chart.add(svg, "text", { x: 0, y: TOP + (row + 0.5) * pitch + 4 }, clock(start + row * ROW_S).slice(0, 5));
    chart.add(svg, "g", { class: "rows" });
    const levels = Float32Array.from(envelopes.flatMap(({ greatest }) => [...greatest.filter((value) => value > 0)])).sort();
    spacing = Number(((20 * (levels[levels.length >> 1] ?? 1)) / gain).toPrecision(2));
    envelopes.forEach((_, index) => drawHour(index));
    for (const { time, kind, text, link } of marks) {
      const [x, y] = place(time);
      const mark = chart.add(svg, "a", { href: link, tabindex: -1, transform: `translate(${x} ${y - pitch / 6})` });
      chart.add(mark, "circle", { cy: -6, r: 9, fill: "transparent" }); // Room for a finger.
      chart.add(mark, "path", { class: `mark ${kind}`, d: MARKS[kind] });
      chart.add(mark, "title", {}, `${clock(time)} ${text}`);
    }
    chart.add(svg, "path", { class: "cursor" });
    return levels.length;
  }

  function showScale(hasData) {
    const unit = envelopes.find(({ greatest }) => greatest.some(Number.isFinite))?.unit;
    remarks.textContent = hasData ? words.row.replace("{value}", spacing).replace("{unit}", unit) : words.none;
  }

  // The scale is set by the first hour with data, and again by all of them at the end.
  async function load() {
    let [hasData, hasFailed] = [draw(), false];
    remarks.textContent = words.loading;
    for (const [index, hour] of hours.entries()) {
      try {
        const answer = await fetch(`${host.dataset.hour}&start=${hour}`, { headers: { Accept: "application/json, text/html" } });
        envelopes[index] = chart.parse(answer.ok ? await answer.text() : "");
        hasData ? drawHour(index) : (hasData = draw());
      } catch {
        hasFailed = true;
      }
    }
    showScale(draw());
    if (hasFailed) remarks.textContent = words.failed;
    host.dataset.drawn = "";
  }

  svg.addEventListener("pointerdown", (event) => (pressed = event.button || event.target.closest("a") ? null : event));
  svg.addEventListener("pointermove", (event) => {
    readout.value = clock(timeAt(event));
    svg.querySelector(".selection")?.remove();
    if (!pressed || !event.buttons) return;
    const [[x, y], [other]] = [place(timeAt(pressed)), place(timeAt({ clientX: event.clientX, clientY: pressed.clientY }))];
    chart.add(svg, "rect", { class: "selection", x: Math.min(x, other), width: Math.abs(other - x), y: y - pitch / 2, height: pitch });
  });
  svg.addEventListener("pointerup", (event) => {
    if (!pressed) return;
    const [first, last] = [timeAt(pressed), timeAt({ clientX: event.clientX, clientY: pressed.clientY })].sort((a, b) => a - b);
    Math.abs(event.clientX - pressed.clientX) > 6 && last - first > 5 ? open(first, last) : open(first - BEFORE_S, first + AFTER_S);
    pressed = null;
  });
  svg.addEventListener("pointercancel", () => (pressed = null));
  host.addEventListener("keydown", (event) => {
    const stepS = { ArrowLeft: -30, ArrowRight: 30, ArrowUp: -ROW_S, ArrowDown: ROW_S }[event.key];
    if (event.key === "Enter" && hours.length) open(cursor - BEFORE_S, cursor + AFTER_S);
    if (!stepS || !hours.length || event.altKey) return;
    event.preventDefault();
    cursor = within(cursor + stepS, start, start + rowCount * ROW_S - 30);
    const [[x, y], line] = [place(cursor), svg.querySelector(".cursor")];
    line.setAttribute("d", `M${x} ${y - pitch / 2}v${pitch}`);
    line.scrollIntoView({ block: "nearest" });
    readout.value = clock(cursor);
  });
  for (const button of document.querySelectorAll("[data-gain]")) {
    button.addEventListener("click", () => {
      sessionStorage.setItem("day gain", (gain = within(gain * button.dataset.gain, 2 ** -12, 64)));
      showScale(draw());
    });
  }
  new ResizeObserver(() => width !== svg.clientWidth - LEFT - 14 && draw()).observe(host);
  load();
})();
