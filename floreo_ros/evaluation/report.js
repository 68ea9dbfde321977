"use strict";
const $ = (id) => document.getElementById(id);

async function unpack(id) {
  const text = atob($(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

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

function main(data, points) {
  const scans = data.scans, histories = new Map(), MARGIN = 44;
  const shade = (kind, alpha = 1) => `rgba(${data.colours[kind]}, ${alpha})`;
  let first = 0;
  scans.forEach((scan, index) => {
    scan.first = first;
    first += 2 * scan.points;
    scan.objects = scan.objects.map(([id, kind, x, y, heading, length, width, speed, sideways, count, chances, outline]) =>
      ({ index, id, kind, x, y, heading, length, width, speed, sideways, count, chances, outline }));
    for (const item of scan.objects) {
      if (!histories.has(item.id)) histories.set(item.id, []);
      // Unwrapped, so that a heading near 180 degrees draws no saw teeth.
      const degrees = (item.heading * 180) / Math.PI, before = histories.get(item.id).at(-1)?.degrees ?? degrees;
      item.degrees = degrees + 360 * Math.round((before - degrees) / 360);
      histories.get(item.id).push(item);
    }
  });
  let at = 0, chosen = null, playing = null, scale = 1, centre = [0, 0], pan = [0, 0];

  function corners(item) {
    if (item.outline) return item.outline;
    const unit = data.shapes[item.kind], cos = Math.cos(item.heading), sin = Math.sin(item.heading), out = [];
    for (let i = 0; i < unit.length; i += 2) {
      const x = unit[i] * item.length, y = unit[i + 1] * item.width;
      out.push(item.x + cos * x - sin * y, item.y + sin * x + cos * y);
    }
    return out;
  }

  const pixel = (x, y) => [
    (x - centre[0] - pan[0]) * scale + $("view").clientWidth / 2,
    (centre[1] + pan[1] - y) * scale + $("view").clientHeight / 2,
  ];

  function path(flat) {
    const made = new Path2D();
    for (let i = 0; i < flat.length; i += 2) made.lineTo(...pixel(flat[i], flat[i + 1]));
    made.closePath();
    return made;
  }

  function drawView() {
    const [pen, , height] = surface($("view")), scan = scans[at];
    if ($("follow").checked) centre = scan.centre;
    const [left, top] = pixel(...scan.centre), step = scan.step * scale;
    pen.fillStyle = "#8b94a3";
    for (let i = scan.first; i < scan.first + 2 * scan.points; i += 2)
      pen.fillRect(left + points[i] * step - 1, top - points[i + 1] * step - 1, 2, 2);
    pen.fillStyle = pen.strokeStyle = "#fff";
    if (scan.sensor) pen.fillRect(left - 4, top - 4, 8, 8);
    const bar = 10 ** Math.floor(Math.log10(200 / scale));
    pen.fillRect(14, height - 14, bar * scale, 2);
    pen.fillText(`${bar} m`, 14, height - 20);
    for (const [ignored, outline] of scan.truth ?? []) {
      pen.setLineDash(ignored ? [1, 4] : [5, 3]);
      pen.stroke(path(outline));
    }
    pen.setLineDash([]);
    pen.textAlign = "center";
    for (const item of scan.objects) {
      const flat = corners(item), outline = path(flat), cos = Math.cos(item.heading), sin = Math.sin(item.heading);
      const reach = Math.min(1, (2 * item.length + 2) / (Math.hypot(item.speed, item.sideways) || 1));
      const dx = reach * (cos * item.speed - sin * item.sideways), dy = reach * (sin * item.speed + cos * item.sideways);
      pen.lineWidth = item.id === chosen ? 3.5 : 1.5;
      pen.strokeStyle = shade(item.kind);
      pen.fillStyle = shade(item.kind, item.count ? 0.22 : 0);
      pen.fill(outline);
      pen.stroke(outline);
      pen.stroke(path([item.x, item.y, item.x + dx, item.y + dy]));
      pen.fillStyle = shade(item.kind);
      const [x, y] = pixel(item.x, Math.max(...flat.filter((_, i) => i % 2)));
      if (!item.outline || item.speed || item.id === chosen) pen.fillText(`${data.names[item.kind]} ${item.id}`, x, y - 5);
    }
    pen.strokeStyle = "#ff5c5c";
    for (const place of data.worst?.find((moment) => moment.scan === at)?.places ?? []) {
      pen.beginPath();
      pen.arc(...pixel(...place), 30, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  function drawChart(canvas, history, lines, low, high) {
    const [pen, width, height] = surface(canvas), start = history[0].index, end = history.at(-1).index;
    const x = (index) => MARGIN + ((index - start) / (end - start || 1)) * (width - MARGIN - 2);
    const y = (value) => 8 + ((high - value) / (high - low)) * (height - 28);
    pen.fillStyle = "#98a1b0";
    for (const value of [low, (low + high) / 2, high]) {
      pen.fillText(+value.toFixed(1), 0, y(value) + 4);
      pen.fillRect(MARGIN, y(value), width, 0.3);
    }
    pen.fillText(`${scans[start].time.toFixed(1)} s`, MARGIN, height - 4);
    pen.textAlign = "right";
    pen.fillText(`${scans[end].time.toFixed(1)} s`, width, height - 4);
    if (start <= at && at <= end) pen.fillRect(x(at), 4, 1, height - 22);
    pen.lineWidth = 1.5;
    for (const [colour, value] of lines) {
      pen.strokeStyle = colour;
      pen.beginPath();
      for (const item of history) pen.lineTo(x(item.index), y(value(item)));
      pen.stroke();
    }
    canvas.onclick = (event) => show(start + Math.round(((event.offsetX - MARGIN) / (width - MARGIN)) * (end - start)));
  }

  function drawTrack() {
    const history = histories.get(chosen);
    $("track").hidden = !history;
    if (!history) return;
    const now = history.findLast((item) => item.index <= at) ?? history[0];
    const chance = (item, kind) => item.chances.find((pair) => pair[0] === kind)?.[1] ?? 0;
    const kinds = [...new Set(history.flatMap((item) => item.chances.map((pair) => pair[0])))];
    const range = (value, least) => history.reduce(
      ([low, high], item) => [Math.min(low, value(item)), Math.max(high, value(item))], [value(history[0]) - least, value(history[0]) + least]);
    $("name").textContent = `${data.names[now.kind]} ${chosen}: ${now.length.toFixed(2)} × ${now.width.toFixed(2)} m, ${now.speed.toFixed(1)} m/s`;
    $("chances").replaceChildren();
    for (const [kind, value] of now.chances) element($("chances"), "span", `${data.names[kind]} ${Math.round(100 * value)} %`, shade(kind));
    drawChart($("classes"), history, kinds.map((kind) => [shade(kind), (item) => chance(item, kind)]), 0, 1);
    drawChart($("speed"), history, [["#fff", (item) => item.speed]], ...range((item) => item.speed, 0.5));
    drawChart($("heading"), history, [["#fff", (item) => item.degrees]], ...range((item) => item.degrees, 20));
  }

  function show(index = at) {
    $("scrub").value = at = Math.max(0, Math.min(scans.length - 1, index));
    $("clock").textContent = `${scans[at].time.toFixed(1)} s, scan ${at + 1} of ${scans.length}`;
    drawView();
    drawTrack();
  }

  function choose(id) {
    chosen = id;
    $("tracks").value = id ?? "";
    const history = histories.get(id);
    show(history && !history.some((item) => item.index === at) ? history[0].index : at);
  }

  function fit() {
    const reaches = scans.flatMap((scan) => scan.objects.map((item) => Math.hypot(item.x - scan.centre[0], item.y - scan.centre[1]) + item.length));
    const reach = Float64Array.from(reaches).sort()[Math.floor(0.85 * reaches.length)] ?? 20;
    scale = Math.min($("view").clientWidth, $("view").clientHeight) / (2.1 * reach);
    pan = [0, 0];
    $("follow").checked = true;
    show();
  }

  function toggle() {
    cancelAnimationFrame(playing);
    $("play").textContent = playing ? "Play" : "Pause";
    if (playing) return void (playing = null);
    if (at === scans.length - 1) show(0);
    let last = performance.now(), owed = 0;
    playing = requestAnimationFrame(function tick(now) {
      owed += ((now - last) / 1000) * $("rate").value;
      last = now;
      let next = at, gap;
      while (next + 1 < scans.length && owed >= (gap = Math.min(Math.abs(scans[next + 1].time - scans[next].time), 1))) {
        owed -= gap;
        next++;
      }
      if (next !== at) show(next);
      if (at === scans.length - 1) toggle();
      else playing = requestAnimationFrame(tick);
    });
  }

  let dragged = 0;
  $("view").onpointerdown = (event) => { dragged = 0; $("view").setPointerCapture(event.pointerId); };
  $("view").onpointermove = (event) => {
    if (!event.buttons) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    pan = [pan[0] - event.movementX / scale, pan[1] + event.movementY / scale];
    drawView();
  };
  $("view").onclick = (event) => {
    if (dragged > 4) return;
    const distance = (item) => { const [x, y] = pixel(item.x, item.y); return Math.hypot(x - event.offsetX, y - event.offsetY); };
    const near = scans[at].objects.filter((item) => distance(item) < 10 + (scale * Math.max(item.length, item.width)) / 2);
    choose(near.sort((a, b) => distance(a) - distance(b))[0]?.id ?? null);
  };
  $("view").addEventListener("wheel", (event) => {
    event.preventDefault();
    const zoomed = Math.min(5000, Math.max(0.01, scale * Math.exp(-event.deltaY / 500))), shift = 1 / scale - 1 / zoomed;
    pan = [pan[0] + (event.offsetX - $("view").clientWidth / 2) * shift, pan[1] - (event.offsetY - $("view").clientHeight / 2) * shift];
    scale = zoomed;
    drawView();
  }, { passive: false });
  document.onkeydown = (event) => {
    const action = { " ": toggle, ArrowLeft: () => show(at - 1), ArrowRight: () => show(at + 1) }[event.key];
    if (action && !event.target.matches("input, select, button")) { event.preventDefault(); action(); }
  };
  $("scrub").max = scans.length - 1;
  $("scrub").oninput = () => show(+$("scrub").value);
  $("tracks").onchange = () => choose(+$("tracks").value || null);
  $("play").onclick = toggle;
  $("fit").onclick = fit;
  $("follow").onchange = window.onresize = () => show();

  document.title = $("title").textContent = data.title;
  const used = new Set(scans.flatMap((scan) => scan.objects.map((item) => item.kind)));
  data.names.forEach((name, kind) => used.has(kind) && element($("legend"), "span", `■ ${name}`, shade(kind)));
  for (const [id, history] of histories)
    element($("tracks"), "option", `${id}: ${data.names[history.at(-1).kind]}, from ${scans[history[0].index].time.toFixed(1)} s`).value = id;
  if (data.figures) {
    $("scored").hidden = false;
    for (const moment of data.worst)
      element($("worst"), "button", `${scans[moment.scan].time.toFixed(1)} s: ${moment.text}`).onclick = () => show(moment.scan);
    if (!data.worst.length) element($("worst"), "p", "Nothing is missed, false or mislabelled.");
    const groups = Object.entries(data.figures).filter(([, values]) => typeof values === "object");
    const row = (tag, cells) => { const line = $("figures").insertRow(); for (const cell of cells) element(line, tag, cell); };
    const number = (value) => (value === undefined ? "–" : Number.isInteger(value) ? value : value.toFixed(3));
    row("th", ["", ...groups.map(([name]) => name)]);
    for (const name of Object.keys(groups[0]?.[1] ?? {})) row("td", [name, ...groups.map(([, values]) => number(values[name]))]);
    row("td", ["moving_recall", number(data.figures.moving_recall)]);
  }
  fit();
}

Promise.all([unpack("data").then((body) => body.json()), unpack("points").then((body) => body.arrayBuffer())])
  .then(([data, points]) => main(data, new Int16Array(points)))
  .catch((error) => { $("title").textContent = `This page cannot be shown: ${error.message}`; throw error; });
