// Draws a figure as SVG. figures/parts.py builds the figures and documents their fields.
// Every label is set as a text node, so a site's name can never become markup.
"use strict";
const chart = (() => {
  const DASHES = { dash: "7 5", dot: "2 3" };
  const SYMBOLS = { // Each outline fits a square from -1 to 1.
    circle: "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0",
    square: "M-1-1H1V1H-1Z",
    diamond: "M0-1.3L1.3 0L0 1.3L-1.3 0Z",
    triangle: "M0-1L1.1.6H-1.1Z",
    cross: "M-.4-1.2H.4V-.4H1.2V.4H.4V1.2H-.4V.4H-1.2V-.4H-.4Z",
    x: "M0-.55L.55-1.1L1.1-.55L.55 0L1.1.55L.55 1.1L0 .55L-.55 1.1L-1.1.55L-.55 0L-1.1-.55L-.55-1.1Z",
  };
  const HOURS_BETWEEN_DATES = [1 / 60, 1 / 12, 0.25, 1, 3, 6, 12, 24, 48, 168, 336, 720, 2184, 8760, 43800];
  const HEAT = [[8, 6, 30], [70, 18, 110], [170, 50, 100], [240, 125, 35], [252, 250, 170]];
  const MAP_GAP = 6;
  const MAP_BUTTONS = [96, 34]; // The corner that plots.js covers.
  let idCount = 0;

  function add(parent, tag, attributes = {}, text = "") {
    const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) if (value != null) node.setAttribute(name, value);
    node.textContent = text;
    return node;
  }

  // Long arrays come as Base64 of 32-bit floats.
  function parse(json) {
    function unpack(text) {
      const signs = atob(text);
      const bytes = new Uint8Array(signs.length);
      for (let n = 0; n < bytes.length; n += 1) bytes[n] = signs.charCodeAt(n); // Uint8Array.from is far slower.
      return new Float32Array(bytes.buffer);
    }
    return JSON.parse(json, (_, value) => (typeof value?.float32 === "string" ? unpack(value.float32) : value));
  }

  const stroke = ({ color, width, dash }) => ({ stroke: color, "stroke-width": width, "stroke-dasharray": DASHES[dash] });
  const xAt = (layer, index) => (layer.x ? layer.x[index] : layer.x0 + index * layer.dx);
  const tenths = (pixels) => Math.round(10 * pixels) / 10;
  const date = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 16).replace("T", " ");

  // `side` says where the text lies as seen from the point, such as "top left".
  function label(parent, text, x, y, side = "", gap = 0, style = {}) {
    const [dx, dy] = [side.includes("right") - side.includes("left"), side.includes("bottom") - side.includes("top")];
    const place = { x: x + dx * gap, y: y + dy * (gap + 6) + 4, "text-anchor": ["end", "middle", "start"][dx + 1] };
    return add(parent, "text", { ...place, ...style }, text);
  }

  // Make a text smaller if it is longer than its room, as a translation may be.
  function fit(text, room) {
    const length = text.getComputedTextLength();
    if (length > room) text.setAttribute("font-size", `${Math.max(room / length, 0.7).toFixed(2)}em`);
    return text;
  }

  // Move a note sideways until all of it is on the plot.
  function keepWithin(text, width) {
    const box = text.getBBox();
    text.setAttribute("dx", Math.max(-box.x, 0) + Math.min(width - box.x - box.width, 0));
  }

  function symbol(parent, layer, x, y, size) {
    const paint = layer.open ? { fill: "transparent", ...stroke({ ...layer, width: size > 10 ? 2 : 1.6 }) } : { fill: layer.color, stroke: "var(--plot-paper)" };
    const transform = `translate(${x} ${y}) scale(${size / 2})`;
    return add(parent, "path", { d: SYMBOLS[layer.symbol], transform, "vector-effect": "non-scaling-stroke", ...paint });
  }

  // Return the first and the last index of a trace's samples that lie in a range, widened by a `margin`.
  function samplesIn({ x0, dx, y }, [low, high], margin = 0) {
    return [Math.max(Math.ceil((low - x0) / dx) - margin, 0), Math.min(Math.floor((high - x0) / dx) + margin, y.length - 1)];
  }

  // Yield the samples of a trace that show: of each half pixel, only the least and the greatest.
  function* extremes(layer, frame) {
    const [[first, last], { y }] = [samplesIn(layer, frame.xRange, 1), layer];
    const count = Math.max(Math.floor((frame.xRange[1] - frame.xRange[0]) / layer.dx / frame.width / 2), 1);
    for (let start = first; start <= last; start += count) {
      let [least, greatest] = [start, start];
      for (let n = start + 1; n < start + count && n <= last; n += 1) {
        if (y[n] < y[least]) least = n;
        if (y[n] > y[greatest]) greatest = n;
      }
      yield Math.min(least, greatest);
      if (least !== greatest) yield Math.max(least, greatest);
    }
  }

  // Return the y range of each panel whose axis has a `fit`, for the samples in view. Those with the same share a scale.
  function fittedRanges(panels, view) {
    const spreads = panels.map((panel) => {
      let [low, high] = [Infinity, -Infinity];
      for (const layer of panel.y.fit ? panel.layers.filter(({ dx }) => dx) : []) {
        const [first, last] = samplesIn(layer, view.x ?? panel.x.range);
        for (let n = first; n <= last; n += 1) {
          if (layer.y[n] < low) low = layer.y[n];
          if (layer.y[n] > high) high = layer.y[n];
        }
      }
      if (low > high) return [0, 0];
      const middle = low > 0 || high < 0 ? (low + high) / 2 : 0; // An unfiltered trace may lie far from zero.
      return [middle, Math.max(high - middle, middle - low)];
    });
    return panels.map(({ y }, index) => {
      const half = 1.15 * Math.max(...spreads.filter((_, n) => panels[n].y.fit === y.fit).map(([, each]) => each)) || 1;
      return y.fit ? [spreads[index][0] - half, spreads[index][0] + half] : null;
    });
  }

  // Return the red, green and blue of a value from 0 to 1, on a scale that grows steadily lighter.
  function heat(value) {
    const at = Math.min(value, 0.9999) * (HEAT.length - 1);
    const [from, to] = HEAT.slice(Math.floor(at));
    return from.map((part, n) => part + (to[n] - part) * (at % 1));
  }

  // One painter for each kind of layer. `frame.inside` is clipped to the panel, and `frame.outside` is not.
  const PAINTERS = {
    line(layer, frame) {
      let path = "";
      let move = true; // NaN lifts the pen
      for (const index of layer.dx ? extremes(layer, frame) : layer.y.keys()) {
        const y = layer.y[index];
        if (!Number.isNaN(y)) path += `${move ? "M" : "L"}${tenths(frame.x(xAt(layer, index)))} ${tenths(frame.y(y))}`;
        move = Number.isNaN(y);
      }
      add(frame.inside, "path", { class: "line", d: path, fill: layer.fill ?? "none", ...stroke(layer) });
    },
    marks(layer, frame) {
      layer.y.forEach((value, index) => {
        const [x, y, size] = [frame.x(layer.x[index]), frame.y(value), layer.sizes?.[index] ?? layer.size];
        const link = layer.links?.[index];
        const within = layer.unclipped ? frame.outside : frame.inside;
        const parent = /^[/#]/.test(link ?? "") ? add(within, "a", { href: link }) : within;
        const mark = symbol(parent, layer, x, y, size);
        const tip = (layer.tips ?? layer.labels)?.[index];
        if (tip) add(mark, "title", {}, tip);
      });
    },
    towns(_, frame) {
      frame.towns = add(frame.inside, "g"); // labels.js fills it with the towns that it finds room for.
    },
    rings(layer, frame) {
      for (const km of layer.radii) add(frame.inside, "circle", { class: "ring", cx: frame.x(0), cy: frame.y(0), r: frame.x(km) - frame.x(0) });
    },
    bars(layer, frame) {
      layer.y.forEach((count, index) => {
        const [left, right, top] = [frame.x(layer.x[index]), frame.x(layer.x[index + 1]), frame.y(count)];
        const box = { x: left + 0.1 * (right - left), width: 0.8 * (right - left), y: top, height: frame.y(0) - top };
        add(add(frame.inside, "rect", { ...box, fill: layer.color }), "title", {}, `${date(layer.x[index])} UTC: ${count}`);
      });
    },
    image(layer, frame) {
      const canvas = Object.assign(document.createElement("canvas"), { width: layer.columns, height: layer.z.length / layer.columns });
      const pixels = new ImageData(canvas.width, canvas.height);
      const shades = Array.from({ length: 256 }, (_, n) => (layer.colored ? [...heat(n / 255), 255] : [255, 255, 255, 255 * (n / 255) ** layer.gamma]));
      layer.z.forEach((value, index) => pixels.data.set(shades[Math.round(255 * Math.min(value, 1))] ?? [], 4 * index));
      canvas.getContext("2d").putImageData(pixels, 0, 0);
      const [halfX, halfY] = [frame.width / (canvas.width - 1) / 2, frame.height / (canvas.height - 1) / 2];
      const box = { x: frame.left - halfX, y: frame.top - halfY, width: frame.width + 2 * halfX, height: frame.height + 2 * halfY };
      if (layer.colored) return add(frame.inside, "image", { ...box, href: canvas.toDataURL(), preserveAspectRatio: "none" });
      const id = `mask-${(idCount += 1)}`; // As a mask, the image leaves its colour to the theme.
      add(add(frame.inside, "mask", { id }), "image", { ...box, href: canvas.toDataURL(), preserveAspectRatio: "none" });
      add(frame.inside, "rect", { ...box, fill: layer.color, mask: `url(#${id})` });
    },
    span(layer, frame) {
      const [left, right] = layer.x.map(frame.x);
      const box = { x: left, width: right - left, y: frame.top - 5, height: frame.height + 10 };
      add(frame.inside, "rect", { ...box, fill: layer.fill, ...stroke(layer) });
    },
    rule(layer, frame) {
      const d = "x" in layer ? `M${frame.x(layer.x)} ${frame.top}v${frame.height}` : `M${frame.left} ${frame.y(layer.y)}h${frame.width}`;
      add(frame.inside, "path", { d, ...stroke(layer) });
    },
    note(layer, frame) {
      const x = "x" in layer ? frame.x(layer.x) : frame.left + layer.across * frame.width;
      const y = "y" in layer ? frame.y(layer.y) : frame.top + (1 - layer.up) * frame.height;
      if (frame.holds(x, y)) frame.notes.push(label(frame.outside, layer.text, x, y, layer.side, 3, { class: "note", fill: layer.color }));
    },
  };

  // Return the value and the text of about `count` round ticks.
  function ticks(axis, [low, high], count) {
    if (axis.ticks) return axis.ticks.map(([value, text]) => [value, text ?? number(value)]);
    const least = axis.fit ? (high - low) / 6.2 : Math.max((high - low) / Math.max(count, 1), axis.min_step ?? 0); // A trace gets a tick on either side.
    const decade = 10 ** Math.floor(Math.log10(least));
    const steps = axis.dates ? HOURS_BETWEEN_DATES.map((hours) => hours * 3600) : [1, 2, 5, 10].map((each) => each * decade);
    const step = steps.find((each) => each >= least) ?? least;
    const values = Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, n) => (Math.ceil(low / step) + n) * step + 0);
    return values.map((value) => [value, axis.dates ? date(value).slice(0, step < 86400 ? 16 : 10) : number(value)]);
  }

  function number(value) {
    const power = Math.abs(value) >= 1e4 || Math.abs(value) < 1e-3 ? Math.floor(Math.log10(Math.abs(value || 1)) / 3) : 0;
    const prefix = power ? ("fpnµm kMGT"[power + 5] ?? `e${3 * power}`) : "";
    return `${Number((value / 1000 ** power).toPrecision(6))}${prefix}`.replace("-", "−");
  }

  function drawAxes(frame, isLowest) {
    const { panel, left, top, width, height, below, outside } = frame;
    for (const [value, text] of ticks(panel.x, frame.xRange, width / (panel.x.dates ? 130 : 70))) {
      add(below, "path", { class: "grid", d: `M${frame.x(value)} ${top}v${height}` });
      if (isLowest) frame.notes.push(label(outside, text, frame.x(value), top + height, "bottom", 4));
    }
    for (const [value, text] of ticks(panel.y, frame.yRange, Math.max(height / 40, 4))) {
      if ((panel.y.fit || panel.y.inset) && frame.y(value) < top + 6) continue; // It would touch a label of the panel above.
      if (panel.y.fit && frame.y(value) > top + height - 6) continue;
      add(below, "path", { class: "grid", d: `M${left} ${frame.y(value)}h${width}` });
      label(outside, text, left, frame.y(value), "left", 4);
    }
    const [xGap, yGap] = panel.x.ticks?.[0][1] === "" ? [5, 12] : [21, 48];
    const titles = add(outside, "g", { class: "axis" });
    if (isLowest) frame.notes.push(fit(label(titles, panel.x.title, left + width / 2, top + height, "bottom", xGap), width + 24));
    const [main, subscript] = panel.y.title.split("_");
    const turned = { transform: `translate(${left - yGap} ${top + height / 2}) rotate(-90)` };
    const yTitle = label(titles, main, 0, 0, "", 0, turned);
    add(yTitle, "tspan", { class: "subscript" }, subscript);
    fit(yTitle, height + 36);
  }

  // Return the left, top, width and height of each panel in pixels.
  function boxes({ layout, panels }, width, height) {
    if (layout === "map") {
      const share = ((width >= height ? width : height) + MAP_GAP) / panels.length;
      return panels.map((_, n) => (width >= height ? [n * share, 0, share - MAP_GAP, height] : [0, n * share, width, share - MAP_GAP]));
    }
    if (layout === "rows") return panels.map((_, n) => [58, 20 + (n * (height - 58)) / panels.length, width - 76, (height - 58) / panels.length]);
    const side = Math.max(Math.min(width / panels.length - 30, height - 42), 1);
    return panels.map((_, n) => [((n + 0.5) * width) / panels.length - side / 2 + 10, (height - side) / 2, side, side]);
  }

  // Widen one range of a map, so that a kilometre is as long across as it is upwards.
  function toScale(ranges, sizes) {
    const unitsPerPixel = Math.max(...ranges.map(([low, high], n) => (high - low) / sizes[n]));
    return ranges.map(([low, high], n) => [-1, 1].map((side) => (low + high + side * unitsPerPixel * sizes[n]) / 2));
  }

  function frameOf(panel, [left, top, width, height], [xRange, yRange]) {
    const x = (value) => left + (width * (value - xRange[0])) / (xRange[1] - xRange[0]);
    const y = (value) => top + (height * (yRange[1] - value)) / (yRange[1] - yRange[0]);
    const holds = (px, py) => Math.abs(px - left - width / 2) <= width / 2 + 1 && Math.abs(py - top - height / 2) <= height / 2 + 1;
    const at = (px, py) => [xRange[0] + ((px - left) / width) * (xRange[1] - xRange[0]), yRange[1] - ((py - top) / height) * (yRange[1] - yRange[0])];
    return { panel, left, top, width, height, xRange, yRange, x, y, holds, at, notes: [] };
  }

  // Draw into an <svg>. `view` holds the ranges that the user has zoomed to, on maps for each panel.
  // Return the panels' frames.
  function draw(svg, figure, view) {
    svg.replaceChildren();
    const [width, height] = [svg.clientWidth, svg.clientHeight];
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`); // Until it is drawn again, it shrinks to fit.
    const fitted = fittedRanges(figure.panels, view);
    const frames = boxes(figure, width, height).map((box, index) => {
      const [panel, zoomed] = [figure.panels[index], view[index] ?? view];
      const ranges = [zoomed.x ?? panel.x.range, zoomed.y ?? fitted[index] ?? panel.y.range];
      const frame = frameOf(panel, box, figure.layout === "map" ? toScale(ranges, box.slice(2)) : ranges);
      const [rect, id] = [{ x: frame.left, y: frame.top, width: frame.width, height: frame.height }, `clip-${(idCount += 1)}`];
      add(add(svg, "clipPath", { id }), "rect", rect);
      add(svg, "rect", { class: `panel ${figure.layout}`, ...rect });
      Object.assign(frame, { below: add(svg, "g"), inside: add(svg, "g", { "clip-path": `url(#${id})` }), outside: add(svg, "g") });
      if (figure.layout !== "map") drawAxes(frame, figure.layout === "squares" || index === figure.panels.length - 1);
      for (const layer of panel.layers) PAINTERS[layer.kind](layer, frame);
      if (figure.layout === "map") add(frame.outside, "rect", { class: "edge", ...rect });
      return frame;
    });
    for (const note of frames.flatMap((frame) => frame.notes)) keepWithin(note, width);
    if (figure.layout === "map") {
      const covered = [width - MAP_BUTTONS[0], 0, width, MAP_BUTTONS[1]];
      frames.forEach((frame, n) => labels.write(frame, figure.words, getComputedStyle(svg).fontFamily, { covered, detail: frames[n + 1] }));
    }
    return frames;
  }

  // Return a legend entry for each layer that has a name and anything to show.
  function legend(figure) {
    const named = figure.panels.flatMap((panel) => panel.layers).filter((layer) => layer.name && layer.y.length);
    return [...new Map(named.map((layer) => [layer.name, layer])).values()].map((layer) => {
      const entry = document.createElement("span");
      const key = add(entry, "svg", { width: 26, height: 18 });
      if (layer.fill) add(key, "rect", { x: 3, y: 4, width: 20, height: 11, rx: 5, fill: layer.fill, ...stroke(layer) });
      else if (layer.kind === "line") add(key, "path", { d: "M0 9H24", ...stroke(layer) });
      else symbol(key, { symbol: "square", ...layer }, 14, 9, Math.min(layer.size ?? 10, 14));
      entry.append(layer.name);
      return entry;
    });
  }

  return { add, draw, legend, parse, xAt };
})();
