"use strict";
const $ = (id) => document.getElementById(id);

function element(parent, tag, text, colour) {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  if (colour) made.style.color = colour;
  return made;
}

function surface(canvas) {
  const ratio = window.devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return [pen, width, height];
}

const wrapped = (degrees, period = 360) => degrees - period * Math.round(degrees / period);
const inDegrees = (radians) => wrapped((radians * 180) / Math.PI);
const told = (x, y, heading, digits = 2) =>
  `x ${x.toFixed(digits)} m, y ${y.toFixed(digits)} m` + (heading === undefined ? "" : `, ${inDegrees(heading).toFixed(1)}°`);

function polygon(flat, pixel) {
  const made = new Path2D();
  for (let i = 0; i < flat.length; i += 2) made.lineTo(...pixel(flat[i], flat[i + 1]));
  made.closePath();
  return made;
}

// Lines at round coordinates, with their values. pixel and metres convert between the two.
function drawGrid(pen, width, height, pixel, metres) {
  const [left, top] = metres(0, 0), [right, bottom] = metres(width, height), least = (70 * (right - left)) / width;
  const power = 10 ** Math.floor(Math.log10(least)), step = power * [1, 2, 5, 10].find((times) => times * power >= least);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  const ticks = (low, high) => Array.from({ length: Math.ceil((high - low) / step) }, (_, i) => (Math.ceil(low / step) + i) * step);
  pen.fillStyle = "#1f2530";
  for (const x of ticks(left, right)) pen.fillRect(pixel(x, 0)[0], 0, 1, height);
  for (const y of ticks(bottom, top)) pen.fillRect(0, pixel(0, y)[1], width, 1);
  pen.fillStyle = "#98a1b0";
  for (const x of ticks(left + least, right)) pen.fillText(x.toFixed(digits), pixel(x, 0)[0] + 4, height - 6);
  for (const y of ticks(bottom + least / 3, top)) pen.fillText(y.toFixed(digits), 4, pixel(0, y)[1] - 4);
}

// An arrowhead whose tail is at a pixel. heading: rad, counter-clockwise.
function drawArrow(pen, [x, y], heading, length) {
  const cos = length * Math.cos(heading), sin = length * Math.sin(heading);
  pen.fill(polygon([1, 0, -0.3, 0.35, 0, 0, -0.3, -0.35], (ahead, left) => [x + ahead * cos - left * sin, y - ahead * sin - left * cos]));
}

// Gives each item of a track the `degrees` to chart, all within one turn, or null where it has no heading.
// A thing whose front is not known may be told by either end, and has not turned for that.
function chartHeadings(history, periods) {
  const KNOWN = 2, AXIS_ONLY = 1;
  let last = null;
  for (const item of history) {
    const own = periods[item.kind], degrees = inDegrees(item.heading);
    const period = item.status === KNOWN ? 360 : item.status === AXIS_ONLY ? 180 : own < 180 && own;
    item.degrees = period ? (last = last === null ? degrees : last + wrapped(degrees - last, period)) : null;
  }
  const shown = history.filter((item) => item.degrees !== null);
  const sum = (part) => shown.reduce((total, item) => total + part((item.degrees * Math.PI) / 180), 0);
  const middle = inDegrees(Math.atan2(sum(Math.sin), sum(Math.cos)));
  for (const item of shown) item.degrees = middle + wrapped(item.degrees - middle);
}
