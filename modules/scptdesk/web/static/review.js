// The analyst's page. All that the analyst has set is in `state`, which outlasts a reload of the tab.
"use strict";
(() => {
  const [SHORTEST_S, LONGEST_S, MORE_S] = [0.2, 1800, 120];
  const HEADERS = { Accept: "application/json, text/html" }; // Without the second, a login that has ended would bring up the browser's own.
  const byId = (id) => document.getElementById(id);
  const form = byId("review");
  const [words, given] = [JSON.parse(form.dataset.words), JSON.parse(form.dataset.state)];
  const mayPick = "save" in form.dataset;
  const [id, key] = [form.elements.id.value, `review ${form.elements.id.value || given.span}`];
  const fields = [...form.querySelectorAll("[data-kept], [name=type], [name=depth], [name=remark]")];
  const draft = JSON.parse(sessionStorage.getItem(key)) ?? {};
  const { sensors, chosen, span, readings, after } = given;
  const state = { sensors, chosen, span, readings, after, range: null, cursor: null, isChanged: false, ...draft.state };
  if (!state.isChanged) Object.assign(state, { readings, after });
  if (new URLSearchParams(location.search).has("sensor") && draft.address !== location.search) Object.assign(state, { chosen, range: null, cursor: null });
  let facts = JSON.parse(form.dataset.facts); // What the origin says of each sensor.
  let data, template, shown, axis, frameAsked, reading, matching, locating;

  const number = (text) => Number(text.replace(",", "."));
  const picks = () => (state.readings[state.chosen] ??= {});
  const ends = () => [data.start, data.start + (data.motion[0].length - 1) / data.rate];
  const within = (value, low, high) => Math.min(Math.max(value, low), high);
  const windowS = () => within(number(byId("window").value) || 1, 3 / data.rate, 60);
  const valueOf = (field) => (field.type === "checkbox" ? "checked" : "value");
  const address = (base, values) => `${base.split("?")[0]}?${new URLSearchParams(Object.entries(values).filter(([, value]) => value))}`;
  const dataAddress = (base) => address(base, { id, sensor: state.chosen, start: state.span?.[0], end: state.span?.[1], unit: byId("unit").value });

  function remember() {
    const values = fields.filter((field) => state.isChanged || !field.name).map((field) => [field.id || field.name, field[valueOf(field)]]);
    sessionStorage.setItem(key, JSON.stringify({ state, values: Object.fromEntries(values), address: location.search }));
  }

  async function ask(url, options) {
    const answer = await fetch(url, { ...options, headers: HEADERS }).catch((error) => (error.name === "AbortError" ? new Promise(() => {}) : null));
    const body = answer?.headers.get("Content-Type") === "application/json" ? await answer.text().catch(() => null) : null;
    return options?.signal?.aborted ? new Promise(() => {}) : body ? chart.parse(body) : { error: words.failed };
  }

  async function load() {
    reading?.abort();
    reading = new AbortController();
    byId("remarks").textContent = words.loading;
    byId("sensor").value = state.chosen;
    const answer = await ask(dataAddress(form.dataset.samples), { signal: reading.signal });
    [data, template] = [answer.error ? null : answer, null];
    byId("remarks").textContent = answer.error ?? "";
    if (data) {
      state.cursor = within(state.cursor ?? picks().P ?? facts[state.chosen]?.predicted.P ?? (ends()[0] + ends()[1]) / 2, ...ends());
      view(state.range);
    }
    prepare();
    list();
    loadTemplate();
  }

  async function loadTemplate() {
    matching?.abort();
    matching = new AbortController();
    const p = data && (picks().P ?? given.automatic[state.chosen]?.P);
    const answer = p ? await ask(address(form.dataset.template, { id, sensor: state.chosen, p, unit: data.unit }), { signal: matching.signal }) : {};
    template = answer.motion ? answer : null;
    byId("template").hidden = !(byId("template-text").textContent = answer.error ?? answer.text ?? "");
    byId("overlay-choice").hidden = !template;
    if (!byId("template").hidden) prepare();
  }

  // The P waves and the S waves are fitted apart, as S−P differs a little between neighbouring sources.
  function overlay(rows) {
    const index = (time) => Math.round((time - template.start) * data.rate);
    const [offset, reach] = [(template.start - data.start) * data.rate, Math.ceil(Math.max(0.15, 0.5 / template.band[0]) * data.rate)];
    const between = index(template.p + 0.85 * (template.s - template.p));
    const parts = [[index(template.p - 1), between, offset], [between, Infinity, offset + template.shift * data.rate]];
    return parts.map(([first, last, at]) => samples.fitted(shown.rows, rows, first, last, Math.round(at), reach));
  }

  // The direction by hand counts first, then that of the origin, and then the measured one.
  function ray() {
    const { backazimuth, measured, emergence } = facts[state.chosen] ?? {};
    return [picks().direction ?? backazimuth ?? measured ?? axis?.direction ?? 0, emergence ?? 45];
  }

  // Filter and rotate the samples.
  function prepare() {
    if (data) {
      const [low, high] = ["low", "high"].map((name) => number(byId(name).value));
      const isBand = low >= 0 && high >= 0 && Math.max(low, high) < data.rate / 2 && (!high || low < high);
      const filter = (row) => samples.filtered(row, data.rate, isBand && low, isBand && high, byId("zero-phase").checked);
      const motion = data.motion.map(filter);
      const [frame, row] = [data.oriented ? byId("frame").value : "ZNE", byId("spectrogram").value];
      const spectrum = row && samples.rotated(data.motion, frame, ...ray())[row];
      shown = { motion, rows: samples.rotated(motion, frame, ...ray()), names: data.oriented ? frame : "Z12", spectrum };
      shown.overlay = template && byId("overlay").checked ? overlay(samples.rotated(template.motion.map(filter), frame, ...ray())) : [];
      byId("likeness").textContent = shown.overlay.length ? words.likeness.replace(/\{(\d)\}/g, (_, n) => shown.overlay[n].correlation.toFixed(2)) : "";
      const notes = [!isBand && words.badBand.replace("{}", data.rate / 2), data.unit !== byId("unit").value && words.noResponse, !data.oriented && words.unoriented];
      byId("remarks").textContent = [frame !== "ZNE" && `${frame}: ${ray()[0].toFixed(0)}°`, ...notes].filter(Boolean).join(" ");
    }
    redraw();
  }

  function redraw() {
    frameAsked ??= requestAnimationFrame(() => {
      frameAsked = null;
      const marks = { picks: picks(), automatic: given.automatic[state.chosen] ?? {}, predicted: facts[state.chosen]?.predicted ?? {} };
      traces.draw(data && { data, ...shown, ...marks, range: state.range, cursor: state.cursor, window: windowS(), oneScale: byId("one-scale").checked, mayPick });
      drawMotion();
      byId("cursor").value = data ? Traces.clock(state.cursor, 3) : "–";
      byId("to-miniseed").href = dataAddress(byId("to-miniseed").href);
      const [start, end] = data && length() >= 30 ? state.range : [state.cursor - 30, state.cursor + 90];
      byId("to-explain").href = address(byId("to-explain").href, { sensor: state.chosen, start: Math.floor(start), end: Math.ceil(end) });
      byId("to-day").search = new URLSearchParams({ day: new URLSearchParams(byId("to-day").search).get("day"), sensor: state.chosen });
      form.dataset.drawn = data ? state.chosen : "";
      remember();
    });
  }

  function drawMotion() {
    const svg = byId("motion").querySelector("svg");
    const first = data && Math.round((state.cursor - data.start) * data.rate);
    const part = (row) => [...row.subarray(first, first + Math.round(windowS() * data.rate) + 1)].filter(Number.isFinite);
    const centred = (row, mean = row.reduce((sum, value) => sum + value, 0) / row.length) => row.map((value) => value - mean);
    const motion = data?.oriented ? shown.motion.map((row) => centred(part(row))) : null;
    axis = motion && samples.mainAxis(motion);
    byId("axis").textContent = axis ? words.motion.replace(/\{(\w+)\}/g, (_, name) => axis[name].toFixed(name === "linearity" ? 2 : 0)) : "";
    if (!axis) return svg.replaceChildren();
    const peak = motion.flat().reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const [z, n, e] = motion.map((row) => row.map((value) => value / peak));
    const [backazimuth, emergence] = ray();
    const square = (title, x, xTitle, y, yTitle, angle) => ({
      x: { range: [-1.15, 1.15], title: xTitle, ticks: [[0, ""]] },
      y: { range: [-1.15, 1.15], title: yTitle, ticks: [[0, ""]] },
      layers: [
        { kind: "line", x: [-1.1, 1.1].map((end) => end * Math.cos(angle)), y: [-1.1, 1.1].map((end) => end * Math.sin(angle)), color: "var(--plot-green)", width: 1.5, dash: "dash" },
        { kind: "line", x, y, color: "var(--plot-blue)", width: 1.4 },
        { kind: "marks", x: x.slice(0, 1), y: y.slice(0, 1), symbol: "circle", color: "var(--plot-ink)", size: 8 },
        { kind: "note", text: title, color: "var(--plot-ink)", side: "top", across: 0.5, up: 1 },
      ],
    });
    const radial = samples.rotated([z, n, e], "ZRT", backazimuth, 0)[1];
    const panels = [square(words.above, e, words.east, n, words.north, samples.radians(90 - backazimuth)), square(words.side, radial, words.away, z, words.up, samples.radians(emergence))];
    chart.draw(svg, { layout: "squares", panels }, {});
  }

  // Fill the table of picks.
  function list() {
    const button = (cell, textContent, onclick, ariaLabel = null) => cell.append(Object.assign(document.createElement("button"), { type: "button", textContent, onclick, ariaLabel }));
    byId("picks").replaceChildren();
    for (const sensor of state.sensors) {
      const [row, own, { distance, measured, sigma, matched, residuals } = {}] = [byId("picks").insertRow(), state.readings[sensor] ?? {}, facts[sensor]];
      if (sensor === state.chosen) row.setAttribute("aria-current", "true");
      button(row.insertCell(), sensor, () => choose(sensor));
      row.insertCell().textContent = distance == null ? "" : words.km.replace("{}", distance.toFixed(distance < 20 ? 1 : 0));
      row.insertCell().textContent = measured == null ? "" : `${measured.toFixed(0)}° ± ${sigma.toFixed(0)}°${own.direction == null ? "" : " ✎"}${matched ? ` (${words.matched})` : ""}`;
      for (const phase of Traces.PHASES) {
        const cell = row.insertCell();
        if (!own[phase]) continue;
        const residual = residuals?.[phase]?.toFixed(2) ?? (distance == null ? "–" : words.unused);
        Object.assign(cell, { textContent: `${Traces.clock(own[phase], 2)} (${residual})` }).dataset.label = phase;
        if (mayPick) button(cell, "✕", () => change(() => delete own[phase]), `${words.remove}: ${sensor} ${phase}`);
      }
    }
    if (document.activeElement !== byId("direction")) byId("direction").value = picks().direction ?? "";
    byId("direction").placeholder = facts[state.chosen]?.measured?.toFixed(0) ?? "";
  }

  // The same part of the wave stays in view, as far as the other sensor's P is known.
  function choose(sensor) {
    const pTime = (name) => state.readings[name]?.P ?? Object.values(facts[name]?.predicted ?? {})[0];
    const shift = pTime(sensor) - pTime(state.chosen) || 0;
    const isWhole = !data || state.range[1] - state.range[0] >= ends()[1] - ends()[0];
    Object.assign(state, { chosen: sensor, range: isWhole ? null : state.range.map((end) => end + shift), cursor: state.cursor && state.cursor + shift });
    if (!state.sensors.includes(sensor)) {
      state.sensors.push(sensor);
      locate();
    }
    load();
  }

  function view(range) {
    const [first, last] = ends();
    const length = range ? within(range[1] - range[0], SHORTEST_S, last - first) : last - first;
    const start = within(range ? (range[0] + range[1] - length) / 2 : first, first, last - length);
    state.range = [start, start + length];
    redraw();
  }

  // The cursor stays on a sample, and the view follows it.
  function moveCursor(time) {
    state.cursor = data.start + Math.round((within(time, ...ends()) - data.start) * data.rate) / data.rate;
    const beyond = state.cursor - within(state.cursor, ...state.range);
    beyond ? view(state.range.map((end) => end + beyond)) : redraw();
  }

  function pick(phase, time) {
    moveCursor(time);
    picks()[phase] = Math.round(state.cursor * 1000) / 1000;
  }

  function body() {
    const values = new URLSearchParams(new FormData(form));
    values.set("after", state.after);
    for (const sensor of state.sensors) {
      values.append("sensor", sensor);
      for (const [name, value] of Object.entries(state.readings[sensor] ?? {})) if (value != null) values.set(`${name}:${sensor}`, value);
    }
    return values;
  }

  function say(text, isError = false) {
    Object.assign(byId("saying"), { textContent: text, className: isError ? "misses" : "quiet-text" });
  }

  async function locate() {
    if (!mayPick || !(state.isChanged || id)) return;
    locating?.abort();
    locating = new AbortController();
    say(words.locating);
    const answer = await ask(form.dataset.locate, { method: "POST", body: body(), signal: locating.signal });
    byId("outcome").classList.toggle("stale", Boolean(answer.error));
    byId("summary").textContent = answer.summary ?? "";
    if (answer.error) return say(answer.error, true);
    say(state.isChanged ? words.unsaved : "");
    facts = answer.sensors;
    byId("outcome").replaceChildren(...new DOMParser().parseFromString(answer.html, "text/html").body.children);
    byId("summary").append(...[...byId("outcome").querySelectorAll(".caution")].map((each) => each.cloneNode(true)));
    document.dispatchEvent(new Event("updated"));
    list();
    prepare();
  }

  function change(edit) {
    edit();
    changed();
  }

  function changed() {
    state.isChanged = true;
    list();
    prepare();
    locate();
    loadTemplate();
  }

  function edited(field) {
    state.isChanged ||= fields.includes(field) && Boolean(field.name);
    if ("kept" in field.dataset) prepare();
    remember();
  }

  async function save(event) {
    event.preventDefault();
    locating?.abort();
    byId("save").disabled = true;
    const answer = await ask(event.submitter?.getAttribute("formaction") ?? form.dataset.save, { method: "POST", body: body() });
    if (answer.error) {
      byId("save").disabled = false;
      state.after = answer.after ?? state.after;
      return say(answer.error, true);
    }
    state.isChanged = false;
    remember();
    sessionStorage.setItem(`review ${answer.id}`, sessionStorage.getItem(key)); // A new event keeps the view of its stretch.
    if (!id) sessionStorage.removeItem(key);
    location.assign(answer.address);
  }

  const length = () => state.range[1] - state.range[0];
  const zoom = (factor, at = within(state.cursor, ...state.range)) => view(state.range.map((end) => at + (end - at) * factor));
  const step = (sign, isFast) => moveCursor(state.cursor + sign * (isFast ? 10 : 1) * Math.max(1 / data.rate, length() / 1000));
  const looking = {
    in: () => zoom(0.5),
    out: () => zoom(2),
    all: () => view(null),
    back: () => view(state.range.map((end) => end - length() / 2)),
    on: () => view(state.range.map((end) => end + length() / 2)),
    left: (isFast) => step(-1, isFast),
    right: (isFast) => step(1, isFast),
    next: () => choose(state.sensors[(state.sensors.indexOf(state.chosen) + 1) % state.sensors.length]),
    more() {
      const [first, last] = state.span ?? ends();
      const more = Math.min(MORE_S, (LONGEST_S - (last - first)) / 2);
      Object.assign(state, { span: [first - more, last + more], range: length() < ends()[1] - ends()[0] ? state.range : null });
      load();
    },
  };
  const picking = {
    ...Object.fromEntries(Traces.PHASES.map((phase) => [phase, () => change(() => pick(phase, state.cursor))])),
    aim: () => axis && change(() => (picks().direction = Math.round(axis.direction) % 360)),
    measure: () => change(() => (picks().direction = null)),
    restore: () => change(() => (state.readings = structuredClone(given.automatic))),
    remove() {
      const away = (phase) => Math.abs(picks()[phase] - state.cursor);
      const [nearest] = Traces.PHASES.filter((phase) => picks()[phase]).sort((a, b) => away(a) - away(b));
      if (nearest) change(() => delete picks()[nearest]);
    },
  };
  const actions = { ...looking, ...(mayPick ? picking : {}) };
  const act = (name, isFast) => (data || ["next", "restore", "measure"].includes(name)) && actions[name]?.(isFast);
  // Letters go by their place on the keyboard, so that they work in any layout.
  const KEYS = { "+": "in", "=": "in", "-": "out", Home: "all", PageUp: "back", PageDown: "on", ArrowLeft: "left", ArrowRight: "right", Delete: "remove", KeyP: "P", KeyS: "S", KeyL: "Lg", KeyN: "next" };

  const traces = new Traces(byId("traces"), words, { view: (range) => data && view(range), cursor: moveCursor, pick, picked: changed });
  byId("traces").addEventListener("keydown", (event) => {
    const name = KEYS[event.key] ?? KEYS[event.code];
    if (!name || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(name, event.shiftKey);
  });
  form.addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.band) [byId("low").value, byId("high").value] = dataset.band.split(" ");
    if (dataset.band) prepare();
    if (dataset.do) act(dataset.do);
  });
  form.addEventListener("input", ({ target }) => target.matches("[inputmode], textarea") && edited(target));
  form.addEventListener("change", ({ target }) => {
    if (target.id === "direction") picks().direction = target.value.trim() && Number.isFinite(number(target.value)) ? number(target.value) : null;
    if (target.id === "overlay" && target.checked) [byId("low").value, byId("high").value] = template.band;
    if (target.id === "direction" || target.name === "depth") changed();
    else if (target.id === "sensor") choose(target.value);
    else if (target.id === "unit") load();
    else edited(target);
  });
  form.addEventListener("submit", save);
  new ResizeObserver(() => shown && redraw()).observe(byId("traces"));

  for (const field of fields) field[valueOf(field)] = draft.values?.[field.id || field.name] ?? field[valueOf(field)];
  state.sensors = [...new Set([...sensors, ...state.sensors, state.chosen])];
  load();
  if (state.isChanged) locate();
})();
