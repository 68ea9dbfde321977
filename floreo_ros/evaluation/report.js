async function unpack(id) {
  const text = atob($(id).textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

function main(data, points) {
  const scans = data.scans, histories = new Map(), MARGIN = 44, STALE = 1.5;
  const shade = (kind, alpha = 1) => `rgba(${data.colours[kind]}, ${alpha})`;
  const tint = (sensor) => (sensor ? `hsl(${40 + 137.5 * (sensor - 1)}, 32%, 60%)` : "#8b94a3");
  let first = 0, latest = [];
  scans.forEach((scan, index) => {
    scan.first = first;
    first += 2 * scan.points;
    // Each sensor's last scan is drawn, or its walls would blink.
    latest = latest.filter((other) => other.sensor !== scan.sensor && Math.abs(scan.time - other.time) < STALE);
    scan.drawn = latest = [...latest, scan].sort((a, b) => a.sensor - b.sensor);
    scan.objects = scan.objects.map(([id, kind, x, y, heading, length, width, speed, sideways, count, chances, outline, status]) =>
      ({ index, id, kind, x, y, heading, length, width, speed, sideways, count, chances, outline, status }));
    for (const item of scan.objects) {
      if (!histories.has(item.id)) histories.set(item.id, []);
      histories.get(item.id).push(item);
    }
  });
  // A track goes by the class that it bore for longest.
  const kinds = new Map(), nameOf = (id) => `${data.names[kinds.get(id)]} ${id}`;
  for (const [id, history] of histories) {
    const counts = data.names.map(() => 0);
    for (const item of history) counts[item.kind] = item.outline ? 0.5 : counts[item.kind] + 1;
    kinds.set(id, counts.indexOf(Math.max(...counts)));
    chartHeadings(history, data.periods);
  }
  const posed = [...new Set(scans.flatMap((scan) => scan.poses.map((pose) => pose[0])))];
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

  const metres = (x, y) => [
    centre[0] + pan[0] + (x - $("view").clientWidth / 2) / scale,
    centre[1] + pan[1] - (y - $("view").clientHeight / 2) / scale,
  ];
  const path = (flat) => polygon(flat, pixel);

  function drawScan(pen, scan, row) {
    const [left, top] = pixel(...scan.centre), step = scan.step * scale;
    pen.fillStyle = tint(scan.sensor);
    for (let i = scan.first; i < scan.first + 2 * scan.points; i += 2)
      pen.fillRect(left + points[i] * step - 1, top - points[i + 1] * step - 1, 2, 2);
    if (scan.yaw === null) return;
    pen.fillText(data.sensors[scan.sensor], left, top + 24 + 13 * row);
    drawArrow(pen, [left, top], scan.yaw, 13);
  }

  function drawView() {
    const [pen, width, height] = surface($("view")), scan = scans[at];
    if ($("follow").checked) centre = scan.drawn[0].centre;
    drawGrid(pen, width, height, pixel, metres);
    pen.textAlign = "center";
    scan.drawn.forEach((each, row) => drawScan(pen, each, row));
    const seen = new Set(scan.drawn.flatMap((each) => each.objects.filter((item) => item.count).map((item) => item.id)));
    pen.strokeStyle = "#fff";
    for (const [ignored, outline] of scan.truth ?? scan.drawn.find((each) => each.truth)?.truth ?? []) {
      pen.setLineDash(ignored ? [1, 4] : [5, 3]);
      pen.stroke(path(outline));
    }
    pen.setLineDash([]);
    for (const item of scan.objects) {
      const flat = corners(item), outline = path(flat), cos = Math.cos(item.heading), sin = Math.sin(item.heading);
      const reach = Math.min(1, (2 * item.length + 2) / (Math.hypot(item.speed, item.sideways) || 1));
      const dx = reach * (cos * item.speed - sin * item.sideways), dy = reach * (sin * item.speed + cos * item.sideways);
      pen.lineWidth = item.id === chosen ? 3.5 : 1.5;
      pen.strokeStyle = shade(item.kind);
      pen.fillStyle = shade(item.kind, seen.has(item.id) ? 0.22 : 0);
      pen.fill(outline);
      pen.stroke(outline);
      pen.stroke(path([item.x, item.y, item.x + dx, item.y + dy]));
      pen.fillStyle = shade(item.kind);
      const [x, y] = pixel(item.x, Math.max(...flat.filter((_, i) => i % 2)));
      if (!item.outline || item.speed || item.id === chosen) pen.fillText(`${data.names[item.kind]} ${item.id}`, x, y - 5);
    }
    pen.fillStyle = "#fff";
    for (const [, x, y, heading] of scan.poses) drawArrow(pen, pixel(x, y), heading, 20);
    pen.strokeStyle = "#ff5c5c";
    for (const place of data.worst?.find((moment) => moment.scan === at)?.places ?? []) {
      pen.beginPath();
      pen.arc(...pixel(...place), 30, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  function drawChart(canvas, history, lines, low, high, isAngle = false) {
    const [pen, width, height] = surface(canvas), start = history[0].index, end = history.at(-1).index;
    const x = (index) => MARGIN + ((index - start) / (end - start || 1)) * (width - MARGIN - 2);
    const y = (value) => 8 + ((high - value) / (high - low)) * (height - 28);
    pen.fillStyle = "#98a1b0";
    const label = (value) => +(isAngle ? wrapped(value) : value).toFixed(1);
    canvas.ariaLabel = `From ${label(low)} to ${label(high)}`;
    for (const value of [low, (low + high) / 2, high]) {
      pen.fillText(label(value), 0, y(value) + 4);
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
      let last = null;
      for (const item of history) {
        const next = value(item), breaks = last === null || (isAngle && Math.abs(next - last) > 270);
        if (next !== null) pen[breaks ? "moveTo" : "lineTo"](x(item.index), y(next));
        last = next;
      }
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
    const likely = [...new Set(history.flatMap((item) => item.chances.map((pair) => pair[0])))];
    const range = (value, least) => {
      const values = Float64Array.from(history.map(value).filter((each) => each !== null)).sort();
      const low = values[0] ?? 0, high = values.at(-1) ?? 0, padding = Math.max(least - (high - low) / 2, 0);
      return [low - padding, high + padding];
    };
    const otherwise = now.kind === kinds.get(chosen) ? "" : `; now ${data.names[now.kind]}`;
    $("name").textContent = `${nameOf(chosen)}: ${now.length.toFixed(2)} × ${now.width.toFixed(2)} m, ${now.speed.toFixed(1)} m/s${otherwise}`;
    $("place").textContent = told(now.x, now.y, now.heading) + [" (heading unsure)", " (either way round)", ""][now.status]
      + (now.index === at ? "" : `, at ${scans[now.index].time.toFixed(1)} s`);
    $("asking").hidden = !data.command;
    if (data.command) {
      const kind = now.outline ? data.why[chosen]?.kind ?? kinds.get(chosen) : now.kind;
      const where = `--at ${now.x.toFixed(2)} ${now.y.toFixed(2)} --time ${scans[now.index].time}`;
      $("command").textContent = `${data.command} ${data.classes[kind] ?? "--class=NAME"} ${where} -o why.png`;
    }
    $("chances").replaceChildren();
    for (const [kind, value] of now.chances) element($("chances"), "span", `${data.names[kind]} ${Math.round(100 * value)} %`, shade(kind));
    drawChart($("classes"), history, likely.map((kind) => [shade(kind), (item) => chance(item, kind)]), 0, 1);
    drawChart($("speed"), history, [["#fff", (item) => item.speed]], ...range((item) => item.speed, 0.5));
    drawChart($("heading"), history, [["#fff", (item) => item.degrees]], ...range((item) => item.degrees, 20), true);
  }

  function drawWhy() {
    const why = data.why?.[chosen];
    $("why").hidden = !why;
    if (!why) return;
    $("moment").textContent = `Go to ${scans[why.scan].time.toFixed(1)} s`;
    $("moment").onclick = () => show(why.scan);
    showWhy(why, (alpha) => shade(why.kind, alpha), data.smoothed ? ["As the live run saw it, with its own ids:"] : []);
  }

  function listPoses() {
    $("poses").replaceChildren();
    for (const name of posed) {
      const pose = scans[at].poses.find((each) => each[0] === name);
      element($("poses"), "p", `${name}: ${pose ? told(...pose.slice(1), 3) : "none"}`);
    }
  }

  function show(index = at) {
    $("scrub").value = at = Math.max(0, Math.min(scans.length - 1, index));
    $("clock").textContent = `${scans[at].time.toFixed(1)} s, scan ${at + 1} of ${scans.length}` + (data.sensors.length > 1 ? `, ${data.sensors[scans[at].sensor]}` : "");
    drawView();
    drawTrack();
    listPoses();
  }

  function choose(id) {
    chosen = id;
    $("tracks").value = id ?? "";
    const history = histories.get(id);
    show(history && !history.some((item) => item.index === at) ? history[0].index : at);
    drawWhy();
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
    $("pointer").textContent = `${told(...metres(event.offsetX, event.offsetY))} in ${data.frame}`;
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
  $("follow").onchange = window.onresize = () => { show(); drawWhy(); };

  document.title = $("title").textContent = data.title;
  const used = new Set(scans.flatMap((scan) => scan.objects.map((item) => item.kind)));
  data.names.forEach((name, kind) => used.has(kind) && element($("legend"), "span", `■ ${name}`, shade(kind)));
  for (const [id, history] of histories)
    element($("tracks"), "option", `${nameOf(id)}, from ${scans[history[0].index].time.toFixed(1)} s`).value = id;
  for (const sensor of [...new Set(scans.map((scan) => scan.sensor))].sort((a, b) => a - b))
    element($("sensors"), "span", `∷ ${data.sensors[sensor]}`, tint(sensor));
  $("pointer").textContent = `Metres in ${data.frame}`;
  $("docking").hidden = !posed.length;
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
