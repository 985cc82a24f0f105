// Keeps a page up to date, sounds the alarm, and says so when it no longer can.
"use strict";
(() => {
  const LOST_AFTER_MS = 6000;
  const { pulse, ticker } = document.currentScript.dataset;
  const byId = (id) => document.getElementById(id);
  const title = document.title;
  const audio = new AudioContext();
  let asking = false;
  let ticks = 0;

  async function load(url) {
    const answer = await fetch(url, { cache: "no-store", signal: AbortSignal.timeout(LOST_AFTER_MS) });
    // The page stays and calls the officer as for a lost connection. A login page would make no sound.
    byId("logged-out").hidden = answer.status !== 401;
    byId("no-answer").hidden = answer.status === 401;
    if (answer.status === 404) return null;
    if (!answer.ok) throw new Error(`HTTP ${answer.status}`);
    return new DOMParser().parseFromString(await answer.text(), "text/html");
  }

  // Changes only what differs, so that a half-typed remark, the focus and a zoomed plot all stay.
  function morph(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    } else if (old.matches(".plot") && fresh.matches(".plot")) {
      old.dataset.figure = fresh.dataset.figure;
    } else {
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      morphChildren(old, fresh);
    }
  }

  function morphChildren(old, fresh) {
    let next = old.firstChild;
    for (const child of [...fresh.childNodes]) {
      const namesake = child.id && [...old.children].find((each) => each.id === child.id);
      while (namesake && next && next !== namesake) next = removed(next);
      if (next && next.nodeName === child.nodeName && next.id === child.id) {
        morph(next, child);
        next = next.nextSibling;
      } else {
        old.insertBefore(child, next);
      }
    }
    while (next) next = removed(next);
  }

  function removed(node) {
    const after = node.nextSibling;
    node.remove();
    return after;
  }

  async function update() {
    const banners = (await load(pulse)).getElementById("banners");
    morph(byId("banners"), banners);
    const main = document.querySelector("main");
    if ("always" in main.dataset || main.dataset.stamp !== banners.dataset.stamp) {
      const page = await load(location.href);
      if (page) morph(main, page.querySelector("main"));
      document.dispatchEvent(new Event("updated"));
    }
  }

  function showLink(alive) {
    const { now } = byId("banners").dataset;
    document.body.classList.toggle("lost", !alive);
    byId("lost").hidden = alive;
    byId("last-word").textContent = now;
    byId("connection").textContent = alive ? "● Connected" : "✕ Lost";
    byId("clock").textContent = alive ? `${now.slice(11)} UTC` : "";
    for (const age of document.querySelectorAll("[data-since]")) {
      age.textContent = ago(Date.parse(`${now.replace(" ", "T")}Z`) / 1000 - age.dataset.since);
    }
  }

  function ago(seconds) {
    const spans = [[63e6, 31557600, "years"], [172800, 86400, "days"], [7200, 3600, "h"], [120, 60, "min"]];
    const [, size, unit] = spans.find(([least]) => seconds >= least) ?? [0, 1, "s"];
    return seconds < 0 ? "ahead of this clock" : `${Math.round(seconds / size)} ${unit} ago`;
  }

  function beep(pitchHz) {
    if (audio.state !== "running") return;
    const tone = new OscillatorNode(audio, { frequency: pitchHz });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.3);
  }

  function callOfficer() {
    const lost = !byId("lost").hidden;
    const alarm = byId("alarm");
    const sign = alarm ? (ticks % 2 ? "△ ALERT · " : "▲ ALERT · ") : lost ? "✕ LOST · " : byId("blind") ? "✕ NO DATA · " : "";
    document.title = sign + title;
    if (alarm) beep(880);
    else if (lost && (ticks % 5 === 0 || !byId("logged-out").hidden)) beep(330);
    byId("sound").hidden = audio.state === "running";
  }

  async function tick() {
    ticks += 1;
    if (!asking) {
      asking = true;
      showLink(await update().then(() => true, () => false));
      asking = false;
    }
    callOfficer();
  }

  // A browser lets a page make sound only after a click.
  document.addEventListener("click", () => audio.resume());
  byId("sound").addEventListener("click", () => audio.resume().then(() => beep(660)).then(callOfficer));
  new Worker(ticker).onmessage = tick;
  showLink(true);
})();
