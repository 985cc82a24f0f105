// Writes a map's names and its scale, so that none touches another, a mark, or the outline of the possible area.
// It works in pixels, since the room depends on the screen and on the zoom.
"use strict";
const labels = (() => {
  const DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]]; // The best is first.
  const SLANTS = [-1, 1].flatMap((x) => [-1, 1].flatMap((y) => [[x, 0.4 * y], [0.4 * x, y]])); // More for leader lines.
  const LEADER_LENGTHS = [14, 28, 44, 64, 90, 120];
  const MAX_WIDTH = 190;
  const MAX_LINES = 5;
  const LINE_HEIGHT = 1.35;
  const SMALL = { size: 11 };
  const TOWN_SPACING = 84; // Divided by the radius of a town's dot. Closer ones would crowd out what the map is about.
  const PIXELS_PER_CHIEF_TOWN = 28000; // The largest in view are kept clear, like those by the possible area.
  const FIRST_TOWNS = 10; // These matter more than the rings' distances.
  const FEW_MARKS = 6;
  const MANY_MARKS = 30; // With more, leader lines would be a thicket.
  const ruler = document.createElement("canvas").getContext("2d");

  // A box is [left, top, right, bottom], and a segment is [x, y, x, y].
  const square = (x, y, half) => [x - half, y - half, x + half, y + half];
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const contains = (box, x, y) => overlap(box, [x, y, x, y]);

  function crosses([x0, y0, x1, y1], box) {
    if (!overlap(box, [Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1)])) return false;
    const sides = [0, 2].flatMap((x) => [1, 3].map((y) => (x1 - x0) * (box[y] - y0) - (y1 - y0) * (box[x] - x0)));
    return Math.min(...sides) < 0 && Math.max(...sides) > 0;
  }

  function meet(a, b) {
    const side = ([x0, y0, x1, y1], x, y) => (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0);
    const splits = (one, other) => side(one, other[0], other[1]) * side(one, other[2], other[3]) < 0;
    return splits(a, b) && splits(b, a);
  }

  // What is taken on one panel.
  class Room {
    marks = [];
    texts = [];
    leaders = [];
    outline = [];
    towns = [];

    constructor({ left, top, width, height }, fontFamily) {
      Object.assign(this, { fontFamily, bounds: [left + 2, top + 2, left + width - 2, top + height - 2] });
    }

    copy() {
      return Object.assign(Object.create(this), { texts: [...this.texts], leaders: [...this.leaders] });
    }

    isInsideOutline(x, y) {
      return this.outline.filter(([x0, y0, x1, y1]) => y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)).length % 2 === 1;
    }

    isFree(box) {
      const isOnPanel = contains(this.bounds, box[0], box[1]) && contains(this.bounds, box[2], box[3]);
      const hits = (other) => overlap(box, other);
      const cuts = (segment) => crosses(segment, box);
      return isOnPanel && !this.texts.some(hits) && !this.marks.some(hits) && !this.leaders.some(cuts) && !this.outline.some(cuts);
    }

    // Count the lines and the marks that a leader line from a point would cross.
    tangles(leader, x, y) {
      return this.leaders.filter((other) => meet(leader, other)).length + this.marks.filter((mark) => !contains(mark, x, y) && crosses(leader, mark)).length;
    }

    // Return the lines, shortened if they are very long, and half their width and height with a margin.
    measure(lines, { size, weight = 400 }) {
      ruler.font = `${weight} ${size}px ${this.fontFamily}`;
      const width = (text) => ruler.measureText(text).width;
      const shortened = (text) => (width(text) > MAX_WIDTH ? shortened(`${[...text].slice(0, 60).slice(0, -2).join("")}…`) : text);
      const shown = lines.map(shortened);
      return [shown, Math.max(...shown.map(width)) / 2 + 2, (lines.length * LINE_HEIGHT * size) / 2];
    }

    // Take the best free place for a name beside a point, or at the end of one of `leaders` lengths of line.
    // Return its lines, its middle and any leader line, or nothing if there is no room.
    place(names, x, y, { gap, leaders = 0, shunsArea = false, ...font }) {
      const [lines, halfWidth, halfHeight] = this.measure(names, font);
      let best;
      for (const length of [0, ...LEADER_LENGTHS.slice(0, leaders)]) {
        if (best?.cost <= length) break;
        for (const [dx, dy] of length ? [...DIRECTIONS, ...SLANTS] : DIRECTIONS) {
          const out = (distance) => [x + (dx * distance) / Math.hypot(dx, dy), y + (dy * distance) / Math.hypot(dx, dy)];
          const end = out((gap + 0.5) * Math.hypot(dx, dy) + length);
          // Above or below a point near the panel's edge, a name slides along to stay on the panel.
          const across = dx ? end[0] + Math.sign(dx) * halfWidth : Math.min(Math.max(x, this.bounds[0] + halfWidth + 1), this.bounds[2] - halfWidth - 1);
          const middle = [across, end[1] + dy * halfHeight];
          const box = [middle[0] - halfWidth, middle[1] - halfHeight, middle[0] + halfWidth, middle[1] + halfHeight];
          const leader = length ? [...out(gap - 1), ...end] : null;
          if (!this.isFree(box)) continue;
          const strikesOut = leader && this.texts.some((other) => crosses(leader, other));
          if (strikesOut && leaders < LEADER_LENGTHS.length) continue; // Only a name that must be shown may do that.
          const tangles = leader ? 9 * strikesOut + this.tangles(leader, x, y) : 0;
          // With no leader line, a name that stands beside another mark too could be that mark's.
          const isAmbiguous = leaders && !length && this.marks.some((mark) => !contains(mark, x, y) && overlap(box, square((mark[0] + mark[2]) / 2, (mark[1] + mark[3]) / 2, 14)));
          const cost = length + 40 * tangles + 20 * isAmbiguous + (shunsArea && this.isInsideOutline(...middle) ? 35 : 0);
          if (!(best?.cost <= cost)) best = { cost, lines, middle, box, leader, side: Math.sign(dx), inset: halfWidth - 2 };
        }
      }
      if (best) this.texts.push(best.box);
      if (best?.leader) this.leaders.push(best.leader);
      return best;
    }

    // Take the place for a text that is centred on a point, if it is free.
    placeOn(text, x, y, font) {
      const [lines, halfWidth, halfHeight] = this.measure([text], font);
      const box = [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
      return this.isFree(box) && this.texts.push(box) ? { lines, middle: [x, y] } : undefined;
    }
  }

  function print(frame, placed, { size, weight }, color) {
    if (!placed) return;
    if (placed.leader) chart.add(frame.inside, "path", { class: "leader", d: `M${placed.leader.join(" ")}` });
    const { middle, side = 0, inset = 0 } = placed;
    const [x, y] = [middle[0] - side * inset, middle[1]];
    const style = { "text-anchor": ["end", "middle", "start"][side + 1], "font-size": size, "font-weight": weight, fill: color };
    placed.lines.forEach((text, n) => {
      const baseline = y + (0.35 + (n - (placed.lines.length - 1) / 2) * LINE_HEIGHT) * size;
      chart.add(frame.inside, "text", { class: "place", x, y: baseline, ...style }, text);
    });
  }

  // Draw a bar of a round length in the lower corner that hides less.
  function scaleBar(frame, room, words) {
    const pixelsPerKm = frame.x(1) - frame.x(0);
    const decade = 10 ** Math.floor(Math.log10(90 / pixelsPerKm));
    const km = [5, 2, 1].map((each) => each * decade).find((each) => each * pixelsPerKm <= 90) ?? decade;
    const [lines, halfWidth] = room.measure([words.km.replace("{}", Number(km.toPrecision(1)))], SMALL);
    const [length, y] = [km * pixelsPerKm, frame.top + frame.height - 8];
    const half = Math.max(length / 2, halfWidth) + 2;
    const corners = [frame.left + 6 + half, frame.left + frame.width - 6 - half].map((x) => [x - half, y - 19, x + half, y + 3]);
    const box = corners.find((each) => room.isFree(each)) ?? corners[0];
    room.texts.push(box);
    chart.add(frame.inside, "path", { class: "scale", d: `M${box[0] + half - length / 2} ${y - 4}v4h${length}v-4` });
    print(frame, { lines, middle: [box[0] + half, y - 11] }, SMALL);
  }

  // Frame the part that the second panel enlarges, and return its box.
  function enlargedPart(frame, { xRange, yRange }) {
    const box = [frame.x(xRange[0]), frame.y(yRange[1]), frame.x(xRange[1]), frame.y(yRange[0])];
    const [across, down] = [box[2] - box[0], box[3] - box[1]].map((side) => Math.max(24 - side, 0) / 2); // It must stay clear of the marks.
    const [left, top, right, bottom] = [box[0] - across, box[1] - down, box[2] + across, box[3] + down];
    chart.add(frame.inside, "path", { class: "enlarged", d: `M${left} ${top}H${right}V${bottom}H${left}Z` });
    return [left, top, right, bottom];
  }

  // Return the points of a layer that are on the panel.
  function spots(frame, layer) {
    const all = Array.from(layer.y, (y, index) => ({ layer, index, x: frame.x(layer.x[index]), y: frame.y(y), half: (layer.sizes?.[index] ?? layer.size) / 2 }));
    return all.filter(({ x, y }) => frame.holds(x, y));
  }

  function nameRings(frame, room, radii, words) {
    const middle = frame.at(frame.left + frame.width / 2, frame.top + frame.height / 2);
    const first = Math.atan2(middle[1], middle[0]) - 0.5; // Beside the line of sight, where there is room.
    for (const km of radii) {
      let placed;
      for (let angle = first; !placed && angle > first - 2 * Math.PI; angle -= 0.1) {
        placed = room.placeOn(words.km.replace("{}", km), frame.x(km * Math.cos(angle)), frame.y(km * Math.sin(angle)), SMALL);
      }
      print(frame, placed, SMALL, "var(--plot-grey)");
    }
  }

  const isCrowded = ({ x, y, half }, others) => others.some((other) => Math.hypot((other.x - x) / 1.5, other.y - y) < TOWN_SPACING / half);
  const dotOf = ({ x, y, half }) => square(x, y, half + 1);

  // A town gets its dot only with its name.
  function nameTown(frame, room, town, leaders) {
    const font = { size: town.half > 2 ? 12 : 11 };
    const placed = room.place([town.layer.labels[town.index]], town.x, town.y, { gap: town.half + 1, leaders, ...font });
    if (!placed) return;
    room.marks.push(dotOf(town));
    room.towns.push(town);
    chart.add(frame.towns, "circle", { class: "town", cx: town.x, cy: town.y, r: town.half });
    print(frame, placed, font, "var(--map-town)");
  }

  function fillWithTowns(frame, room, towns) {
    for (const town of towns) {
      const isUnder = (box) => overlap(box, dotOf(town));
      if (!isCrowded(town, room.towns) && !room.texts.some(isUnder) && !room.marks.some(isUnder)) nameTown(frame, room, town, 0);
    }
  }

  // Marks of one layer that touch each other share one label.
  function grouped(marks) {
    const groups = [];
    for (const mark of marks) {
      const group = groups.find(([first]) => first.layer === mark.layer && Math.hypot(first.x - mark.x, first.y - mark.y) < 2.6 * mark.half);
      if (group) group.push(mark);
      else groups.push([mark]);
    }
    return groups;
  }

  // Place a group's label, with fewer names if there is no room for all.
  function placeGroup(room, group, leaders, font) {
    const [{ layer, x, y, half }] = group;
    const names = group.map(({ index }) => layer.labels[index]);
    const gap = 1.3 * half + 1 + Math.max(...group.map((mark) => Math.hypot(mark.x - x, mark.y - y)));
    for (let count = Math.min(names.length, leaders ? MAX_LINES : 1); count; count -= 1) {
      const lines = names.slice(0, count);
      if (count < names.length) lines[count - 1] += ` +${names.length - count}`;
      const placed = room.place(lines, x, y, { gap, leaders, shunsArea: true, ...font });
      if (placed) return placed;
    }
  }

  // An early label can shut in a later one. So of a few groups, each is tried as the first.
  function bestOrder(room, groups, leaders, font) {
    if (groups.length > FEW_MARKS) return groups;
    const orders = groups.map((_, n) => [...groups.slice(n), ...groups.slice(0, n)]);
    const costs = orders.map((order) => {
      const trial = room.copy();
      return order.reduce((sum, group) => sum + (placeGroup(trial, group, leaders, font)?.cost ?? 1000), 0);
    });
    return orders[costs.indexOf(Math.min(...costs))] ?? [];
  }

  function nameMarks(frame, room, marks, leaders, font) {
    for (const group of bestOrder(room, grouped(marks), leaders, font)) {
      const [{ layer }] = group;
      print(frame, placeGroup(room, group, leaders, font), font, layer.symbol === "x" ? null : layer.color);
    }
  }

  // Write all the names of one panel, the most needed first. `detail` is the frame that enlarges a part of this one.
  function write(frame, words, fontFamily, { covered, detail }) {
    const room = new Room(frame, fontFamily);
    const layers = (kind) => frame.panel.layers.filter((layer) => layer.kind === kind);
    const marks = layers("marks").flatMap((layer) => spots(frame, layer));
    room.texts.push(covered);
    room.marks.push(...marks.map(({ x, y, half }) => square(x, y, 1.3 * half + 1)));
    for (const { x, y } of layers("line").filter((layer) => layer.guarded)) {
      const segments = Array.from(y.slice(1), (next, n) => [frame.x(x[n]), frame.y(y[n]), frame.x(x[n + 1]), frame.y(next)]);
      room.outline.push(...segments.filter((segment) => !segment.some(Number.isNaN)));
    }
    if (detail) room.marks.push(enlargedPart(frame, detail));
    scaleBar(frame, room, words);

    const towns = layers("towns").flatMap((layer) => spots(frame, layer)).filter((town) => !room.texts.some((box) => overlap(box, dotOf(town))));
    const chief = towns.filter(({ layer, index }) => index < layer.landmarks);
    const rest = towns.slice(chief.length);
    for (const town of rest.slice(0, Math.ceil((frame.width * frame.height) / PIXELS_PER_CHIEF_TOWN))) if (!isCrowded(town, chief)) chief.push(town);
    room.marks.push(...chief.map(dotOf));

    const isEnlarged = ({ layer, index }) => detail?.holds(detail.x(layer.x[index]), detail.y(layer.y[index]));
    const named = marks.filter((mark) => mark.layer.labels && !isEnlarged(mark));
    const others = named.filter(({ layer }) => !layer.leading).reverse(); // The stations come last of the layers.
    for (const town of chief.slice(0, 1)) nameTown(frame, room, town, 3);
    nameMarks(frame, room, named.filter(({ layer }) => layer.leading), named.length - others.length > MANY_MARKS ? 1 : LEADER_LENGTHS.length, { size: 12, weight: 700 });
    for (const town of chief.slice(1)) nameTown(frame, room, town, 3);
    nameMarks(frame, room, others, others.length > MANY_MARKS ? 0 : 4, { size: 12 });
    fillWithTowns(frame, room, rest.slice(0, FIRST_TOWNS));
    for (const { radii } of layers("rings")) nameRings(frame, room, radii, words);
    fillWithTowns(frame, room, rest.slice(FIRST_TOWNS));
  }

  return { write };
})();
