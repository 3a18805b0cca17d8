// What every page's script needs. Users' text reaches a page only through textContent.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// No red and no grey: those mark the unserved.
const PALETTE = ["#1f66b3", "#1b9e77", "#d9930d", "#8355c7", "#17a8c9", "#7a9a1b", "#8c5a3c", "#cf6fb5"];

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most)}…` : text);
const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

const SMALL_NUMBERS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const LARGE_NUMBERS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 1 });
const amount = (value) => (Math.abs(value) < 10 ? SMALL_NUMBERS : LARGE_NUMBERS).format(value);

function duration(ms) {
  const [value, unit] = ms < 999.5 ? [ms, "ms"] : [ms / 1000, "s"];
  return `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
}

// The least and the greatest. Spreading a long list into Math.min would overflow the stack.
function span(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return low <= high ? [low, high] : [0, 0];
}

// Columns of equal length, as an object for each row.
function rows(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, n) => Object.fromEntries(names.map((name) => [name, columns[name][n]])));
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

// An HTML element, and an SVG one. A child that is a string becomes text.
const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
