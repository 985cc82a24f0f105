// Keeps a page up to date, sounds the alarm, and says so when it no longer can.
"use strict";
(() => {
  const LOST_AFTER_MS = 6000;
  const READERS_OWN = new Set(["open"]);
  const { pulse, ticker } = document.currentScript.dataset;
  const byId = (id) => document.getElementById(id);
  const title = document.title;
  const audio = new AudioContext();
  const relative = new Intl.RelativeTimeFormat(document.documentElement.lang);
  let chosenSite = null;
  let asking = false;
  let ticks = 0;
  let chimed = document.querySelector("[data-chime]")?.dataset.chime;

  async function load(url) {
    const answer = await fetch(url, { cache: "no-store", signal: AbortSignal.timeout(LOST_AFTER_MS) });
    // The page stays and calls the officer as for a lost connection. A login page would make no sound.
    byId("logged-out").hidden = answer.status !== 401;
    byId("no-answer").hidden = answer.status === 401;
    byId("lost").dataset.every = answer.status === 401 ? 1 : 5;
    if (answer.status === 404) return null;
    if (!answer.ok) throw new Error(`HTTP ${answer.status}`);
    return new DOMParser().parseFromString(await answer.text(), "text/html");
  }

  // Changes only what differs, so that a half-typed remark, an opened message, the focus and a zoomed plot all stay.
  function morph(old, fresh) {
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    } else if (old.matches(".plot") && fresh.matches(".plot")) {
      old.dataset.figure = fresh.dataset.figure;
    } else {
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name) && !READERS_OWN.has(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) {
        if (old.getAttribute(name) !== value && !READERS_OWN.has(name)) old.setAttribute(name, value);
      }
      morphChildren(old, fresh);
    }
  }

  function morphChildren(old, fresh) {
    let next = old.firstChild;
    const wanted = new Set([...fresh.children].map((child) => child.id));
    for (const child of [...fresh.childNodes]) {
      const namesake = child.id && [...old.children].find((each) => each.id === child.id);
      const isKept = (node) => node.id && wanted.has(node.id);
      while (namesake && next && next !== namesake && !isKept(next)) next = removed(next);
      if (namesake && next !== namesake) next = old.insertBefore(namesake, next);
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
    if (main.dataset.stamp && ("always" in main.dataset || main.dataset.stamp !== banners.dataset.stamp)) {
      await renew(main);
    }
  }

  async function renew(main) {
    const address = location.href;
    const page = await load(address);
    if (page && address === location.href) morph(main, page.querySelector("main"));
    // The button follows the best site until the officer chooses one, and then never moves.
    for (const radio of main.querySelectorAll("input[name=site]")) {
      radio.checked = chosenSite === null ? radio.defaultChecked : radio.value === chosenSite;
    }
    document.dispatchEvent(new Event("updated"));
  }

  // A half-typed remark outlasts a change of the sensor, the language or the theme, which loads another page.
  function keepDraft(field) {
    const key = `draft ${field.dataset.draft}`;
    field.value ||= sessionStorage.getItem(key) ?? "";
    field.addEventListener("input", () => sessionStorage.setItem(key, field.value));
    field.form.addEventListener("submit", () => sessionStorage.removeItem(key));
  }

  function showLink(alive) {
    const { now, nowText, clock } = byId("banners").dataset;
    document.body.classList.toggle("lost", !alive);
    byId("lost").hidden = alive;
    byId("last-word").textContent = nowText;
    byId("connection").textContent = byId("connection").dataset[alive ? "alive" : "lost"];
    byId("clock").textContent = alive ? clock : "";
    for (const age of document.querySelectorAll("[data-since]")) age.textContent = ago(now - age.dataset.since);
  }

  function ago(seconds) {
    const spans = [[63e6, 31557600, "year"], [172800, 86400, "day"], [7200, 3600, "hour"], [120, 60, "minute"]];
    const [, size, unit] = spans.find(([least]) => Math.abs(seconds) >= least) ?? [0, 1, "second"];
    return relative.format(-Math.round(seconds / size), unit);
  }

  function beep(pitchHz) {
    if (audio.state !== "running") return;
    const tone = new OscillatorNode(audio, { frequency: pitchHz });
    tone.connect(new GainNode(audio, { gain: 0.25 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.3);
  }

  // An exercise never drowns out a real silence or a lost connection.
  const urgency = (banner) => (banner.matches(".exercise") ? -1 : { alarm: 2, lost: 1 }[banner.id] ?? 0);

  // The most urgent banner names the tab, and the most urgent that has a pitch sounds.
  function callOfficer() {
    const shown = [...document.querySelectorAll("#banners [data-sign], #lost:not([hidden])")];
    shown.sort((one, other) => urgency(other) - urgency(one));
    const sign = shown[0]?.dataset.sign;
    document.title = sign ? `${ticks % 2 ? sign.replace("▲", "△") : sign} · ${title}` : title;
    const sounding = shown.find((banner) => banner.dataset.pitch)?.dataset;
    if (sounding && ticks % sounding.every === 0) beep(Number(sounding.pitch));
    const chime = document.querySelector("[data-chime]")?.dataset.chime;
    if (chime && chime !== chimed) beep(660);
    chimed = chime ?? chimed;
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
  document.addEventListener("click", ({ target }) => {
    if (target.matches("input[name=site]")) chosenSite = target.value;
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-in-place]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    history.replaceState(null, "", link.href);
    renew(document.querySelector("main")).catch(() => location.reload());
  });
  document.querySelectorAll("[data-draft]").forEach(keepDraft);
  byId("print")?.addEventListener("click", () => print());
  new Worker(ticker).onmessage = tick;
  showLink(true);
})();
