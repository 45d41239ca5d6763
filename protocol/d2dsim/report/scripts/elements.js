// Making elements, and writing numbers. Text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A table that scrolls sideways on its own where the screen is narrow. */
function table(name, headings, rows) {
  const head = html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)));
  const whole = html("table", {}, html("thead", {}, head), html("tbody", {}, rows));
  return html("div", { class: "scroll", role: "group", "aria-label": name, tabindex: 0 }, whole);
}

const tableRow = (attributes, cells) =>
  html("tr", attributes, cells.map((cell) => html("td", {}, cell)));

/** Show the first rows, and a button for more: thousands at once would stall the page. */
function pagedTable(name, headings, items, toRow, pageRows = 200) {
  const box = table(name, headings, []);
  const more = html("button", { type: "button", click: () => showMore() });
  let shown = 0;
  function showMore() {
    const page = items.slice(shown, shown + pageRows);
    box.querySelector("tbody").append(...page.map((item, k) => toRow(item, shown + k)));
    shown += page.length;
    more.textContent = `Show more (${count(items.length - shown)} left)`;
    more.hidden = shown === items.length;
  }
  showMore();
  box.append(more);
  return box;
}

/** Fill a select with choices whose values are their places, and hide it if there is no choice. */
function offer(select, captions, chosen = 0) {
  select.replaceChildren(...captions.map((caption, k) => html("option", { value: k }, caption)));
  select.value = chosen;
  select.closest("label").hidden = captions.length < 2;
}

const count = (n) => n.toLocaleString("en-US");
const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const spaced = (name) => name.replaceAll("_", " ");
const milliseconds = (ns) => `${(ns / 1e6).toLocaleString("en-US", { maximumFractionDigits: 3 })} ms`;

function figure(value, digits = 4) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) {
    return Number(value.toPrecision(digits)).toExponential();
  }
  const precision = size >= 10 ** digits
    ? { maximumFractionDigits: 0 }
    : { maximumSignificantDigits: digits };
  return (value + 0).toLocaleString("en-US", precision);
}

/** The least of 1, 2, 5, 10, 20... times a power of ten that is not below `size`. */
function roundUp(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((step) => step * power >= size * (1 - 1e-9));
}

/** How many values of a sorted array are at most `limit`. */
function countUpTo(sorted, limit) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** Call `draw` now, and again whenever the element's width changes. */
function onWidth(element, draw) {
  let width = element.clientWidth;
  new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    requestAnimationFrame(draw);
  }).observe(element);
  draw();
}

// Okabe and Ito's palette, as in the package's figures.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const [BLUE, RED, GREEN, PINK, AMBER] = COLOURS;
const [INK, GREY, FAINT] = ["#1c2530", "#707b87", "#d3d9df"];

// Outlines of radius 1, for SVG and for the canvas alike.
const SHAPES = {
  circle: "M-1 0A1 1 0 0 0 1 0A1 1 0 0 0-1 0Z",
  square: "M-.9-.9H.9V.9H-.9Z",
  triangle: "M0-1.25L1.15.85H-1.15Z",
  diamond: "M0-1.3L1.3 0L0 1.3L-1.3 0Z",
  wedge: "M0 1.25L1.15-.85H-1.15Z",
  plus: "M-.4-1.2H.4V-.4H1.2V.4H.4V1.2H-.4V.4H-1.2V-.4H-.4Z",
  cross: "M-.6-1.1L0-.5L.6-1.1L1.1-.6L.5 0L1.1.6L.6 1.1L0 .5L-.6 1.1L-1.1.6L-.5 0L-1.1-.6Z",
  star: "M0-1.4L.35-.5L1.3-.45L.55.2L.8 1.15L0 .6L-.8 1.15L-.55.2L-1.3-.45L-.35-.5Z",
  strike: "M-1-1L1 1M-1 1L1-1",
  ripple: "M-1.3 0A1.3 1.3 0 0 0 1.3 0A1.3 1.3 0 0 0-1.3 0Z",
  rings: "M-1.4 0A1.4 1.4 0 0 0 1.4 0A1.4 1.4 0 0 0-1.4 0ZM-.5 0A.5 .5 0 0 0 .5 0A.5 .5 0 0 0-.5 0Z",
};

function marker(shape, x, y, radius, colour, hollow = false) {
  return svg("path", {
    d: SHAPES[shape],
    transform: `translate(${x} ${y}) scale(${radius})`,
    fill: hollow ? "#fff" : colour,
    stroke: hollow ? colour : null,
    "stroke-width": 1.3 / radius,
  });
}

/** A legend's sample: a line, a marker, or both. */
function swatch({ colour, shape, hollow, outline, dash, width }) {
  const line = { d: "M1 7H27", stroke: colour, "stroke-width": width, "stroke-dasharray": dash ?? null };
  return svg(
    "svg", { width: 28, height: 14, "aria-hidden": true },
    width ? svg("path", line) : null,
    shape ? marker(shape, 14, 7, outline || shape === "star" ? 5 : 4.2, colour, hollow || outline) : null,
  );
}
