// The time slider of a small body's page. It draws what api/pages/charts/trails.py draws, for any frame.
"use strict";

const FRAME_MS = 110;
const SETTLE_MS = 250;
const MOST_STRETCHES = 24;

const viewer = document.getElementById("viewer");
const rules = JSON.parse(viewer.dataset.rules);
const scene = document.getElementById("scene");
const slider = viewer.querySelector("[type=range]");
const play = document.getElementById("play");
const trouble = viewer.querySelector("[role=alert]");

const stretches = new Map(); // Promises of frames, with the last used last.
let drawing = false;
let player = null;
let settling = null;

const wanted = () => slider.valueAsNumber - 1;
const count = () => Number(slider.max);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

async function fetchStretch(first) {
  const answer = await fetch(`${rules.stretches}?first=${first}`);
  if (!answer.ok) throw new Error(answer.statusText);
  const stretch = await answer.json();
  if (stretch.count !== count()) { // Exposures have come since, and may have moved the others along.
    slider.max = stretch.count;
    stretches.clear();
  }
  return stretch.frames;
}

async function frameAt(number) {
  const first = number - (number % rules.stretch);
  const frames = stretches.get(first) ?? fetchStretch(first);
  stretches.delete(first);
  stretches.set(first, frames);
  if (stretches.size > MOST_STRETCHES) stretches.delete(stretches.keys().next().value);
  try {
    return (await frames)[number - first];
  } catch (error) {
    stretches.delete(first);
    throw error;
  }
}

// The frame and those that fade behind it, oldest first.
async function trailTo(number) {
  const trail = [await frameAt(number)];
  const since = trail[0].mjd - rules.trailDays + rules.slackDays;
  for (let earlier = number - 1; earlier >= Math.max(number - rules.mostTrailing, 0); earlier--) {
    const frame = await frameAt(earlier);
    if (frame.mjd < since) break;
    trail.unshift(frame);
  }
  return trail;
}

// For each source, its places on the page in order of time, and how faded each is.
function project(trail) {
  const now = trail.at(-1);
  const { place, right, up } = now.camera;
  const tracks = new Map();
  let surplus = trail.reduce((sum, frame) => sum + frame.points.length, 0) - rules.mostDrawn;
  for (const [number, frame] of trail.entries()) {
    const age = (now.mjd - frame.mjd) / rules.trailDays;
    const fade = frame === now ? 0 : Math.min(Math.floor(1 + rules.fades * age + rules.slackDays), rules.fades);
    frame.points.forEach((point, row) => {
      const depth = 1 - dot(point, place) / dot(place, place);
      if (surplus-- > 0 || depth <= rules.leastDepth) return;
      const source = frame.sources[row];
      if (!tracks.has(source)) tracks.set(source, []);
      const at = `${(dot(point, right) / depth).toFixed(2)} ${(-dot(point, up) / depth).toFixed(2)}`;
      tracks.get(source).push({ at, fade, number });
    });
  }
  return [...tracks].sort(([one], [other]) => one - other);
}

function element(name, attributes, ...children) {
  const made = document.createElementNS(scene.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

const path = (style, steps) => element("path", { class: style, d: steps });

function trackOf([source, spots]) {
  const faded = [...Map.groupBy(spots, (spot) => spot.fade)].map(([fade, some]) =>
    path(`spots fade${fade}`, some.map((spot) => `M${spot.at}h0`).join("")));
  if (!source) return element("g", { class: "unlinked" }, ...faded);
  const link = { class: `series${source % rules.hues}`, href: rules.sources + source, tabindex: -1 };
  const joined = (spot, row) => row > 0 && spot.number - spots[row - 1].number <= rules.longestThread;
  const thread = path("thread", spots.map((spot, row) => (joined(spot, row) ? "L" : "M") + spot.at).join(""));
  return element("a", link, element("title", {}, `SKY${source}`), thread, ...faded);
}

function draw(trail) {
  const now = trail.at(-1);
  scene.replaceChildren(...now.backdrop.map((shape) => path(...shape)), ...project(trail).map(trackOf));
  for (const fact of viewer.querySelectorAll("[data-caption]")) fact.textContent = now.caption[fact.dataset.caption];
  slider.setAttribute("aria-valuetext", now.caption.time);
  for (const zoom of viewer.querySelectorAll("[data-zoom]")) zoom.href = leadingTo(now, zoom.href);
  clearTimeout(settling); // Browsers limit how often the address may change.
  settling = setTimeout(() => history.replaceState(null, "", leadingTo(now, location.href)), SETTLE_MS);
}

function leadingTo(frame, address) {
  const url = new URL(address);
  url.searchParams.delete("time");
  url.searchParams.delete("frame");
  url.searchParams.set("exposure", frame.id);
  return url.href;
}

// One frame is awaited at a time, so a drag across many asks only for those where it has got to.
async function catchUp() {
  if (drawing) return;
  drawing = true;
  try {
    for (let drawn = null; drawn !== wanted(); await new Promise(requestAnimationFrame)) {
      drawn = wanted();
      draw(await trailTo(drawn));
      lookAround(drawn);
    }
    trouble.hidden = true;
  } catch {
    trouble.hidden = false;
    stop();
  } finally {
    drawing = false;
  }
}

// A failure here is told only if the frame comes to be wanted.
function lookAround(number) {
  for (const near of [number + rules.stretch / 2, number - rules.stretch / 2]) {
    if (near >= 0 && near < count()) frameAt(near).catch(() => {});
  }
}

function goTo(number) {
  slider.value = number + 1;
  catchUp();
}

function stop() {
  clearInterval(player);
  player = null;
  play.textContent = "Play";
}

function start() {
  if (wanted() === count() - 1) goTo(0);
  play.textContent = "Pause";
  player = setInterval(() => {
    if (wanted() === count() - 1) stop();
    else if (!drawing) goTo(wanted() + 1);
  }, FRAME_MS);
}

const plain = (event) => !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey);

play.addEventListener("click", () => (player ? stop() : start()));
slider.addEventListener("input", () => {
  stop();
  catchUp();
});
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-step], [data-frame]");
  if (!link || !plain(event)) return;
  event.preventDefault();
  stop();
  goTo(link.dataset.step ? wanted() + Number(link.dataset.step) : Number(link.dataset.frame));
  if (link.dataset.frame) viewer.scrollIntoView({ block: "nearest" });
});
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || !plain(event) || event.target.matches("input")) return;
  event.preventDefault();
  stop();
  goTo(wanted() + step);
});
trailTo(wanted()).then(() => lookAround(wanted()), () => {});
