const RAYS = [["rays that agree", "#4fd16b"], ["pass through", "#ff5c5c"], ["are hidden", "#6f7887"]];
const RETURNS = [["floor", "taken for floor", "#a8895c"], ["returns", "returns", "#e6e8eb"]];

// What `floreo explain` draws and says. colour: of the class, by opacity. notes: lines to go first.
function showWhy(why, colour, notes) {
  drawSketch($("above"), why.views[0], "From above", colour);
  drawSketch($("ahead"), why.views[1], "From the sensor", colour);
  $("marks").replaceChildren();
  for (const key of [...RAYS, ...RETURNS]) element($("marks"), "span", `● ${key.at(-2)}`, key.at(-1));
  $("words").replaceChildren();
  for (const line of [...notes, ...why.lines]) element($("words"), "p", line.trim()).className = line.startsWith(" ") ? "item" : "";
}

function drawSketch(canvas, view, title, colour) {
  const [pen, width, height] = surface(canvas), scale = Math.min(width / view.size[0], height / view.size[1]);
  const pixel = (x, y) => [(x - view.size[0] / 2) * scale + width / 2, height - y * scale];
  const dots = (flat, size) => {
    for (let i = 0; i < flat.length; i += 2) pen.fillRect(...pixel(flat[i], flat[i + 1]).map((at) => at - size / 2), size, size);
  };
  pen.fillStyle = colour(0.15);
  pen.strokeStyle = colour(0.9);
  for (const part of view.parts) {
    pen.fill(polygon(part, pixel));
    pen.stroke(polygon(part, pixel));
  }
  for (const [key, , shade] of RETURNS) {
    pen.fillStyle = shade;
    dots(view[key], 1.5);
  }
  pen.lineWidth = 0.4;
  view.rays.forEach((ends, outcome) => {
    pen.fillStyle = pen.strokeStyle = RAYS[outcome][1];
    if (!view.eye) dots(ends, 3);
    else for (let i = 0; i < ends.length; i += 2) pen.stroke(polygon([...view.eye, ends[i], ends[i + 1]], pixel));
  });
  pen.fillStyle = "#98a1b0";
  pen.fillText(`${title}, ${(width / scale / 1000).toFixed(1)} m across`, 4, 14);
}
