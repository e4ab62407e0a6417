// The pit in 3D: drag to turn it, and use the slider to step through the periods.
const GROUND = "#d9d2bd";

function add(parent, tag, properties) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function range(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

// Each point has the colour of the pushback that left it, and each face that of its lowest corner.
function byPushback(view, period) {
  const ground = view.elevation[0], z = view.elevation[period], [i, j, k] = view.triangles;
  const colour = (point) => (z[point] < ground[point] && view.pushbacks.find(({ floor }) => floor[point] <= z[point])?.colour) || GROUND;
  const lowest = (corners) => corners.reduce((low, corner) => (z[corner] < z[low] ? corner : low));
  return { facecolor: i.map((first, face) => colour(lowest([first, j[face], k[face]]))) };
}

// The last pushback hides all the others, so the view opens on a deep pit with much rock on show beside the largest one.
function firstShown(view) {
  const besideTheLargest = view.elevation.map((z, period) => {
    const dug = z.reduce((sum, each, point) => sum + view.elevation[0][point] - each, 0);
    const colours = byPushback(view, period).facecolor;
    const faces = view.pushbacks.map(({ colour }) => colours.filter((each) => each === colour).length);
    return dug * (faces.reduce((sum, count) => sum + count, 0) - Math.max(0, ...faces));
  });
  return besideTheLargest.lastIndexOf(Math.max(...besideTheLargest));
}

function addKey(section, pushbacks) {
  const key = add(section, "p", { className: "key" });
  for (const { number, colour } of pushbacks) {
    add(key, "span", { textContent: `pushback ${number}` }).style.borderColor = colour;
  }
}

function show(view) {
  const section = document.getElementById("views");
  const [x, y] = view.plan, [i, j, k] = view.triangles, ground = view.elevation[0], last = view.elevation.length - 1;
  const dug = (period) => ground.map((top, point) => top - view.elevation[period][point]);
  add(section, "h2", { textContent: view.name ? `The pit in 3D: ${view.name}` : "The pit in 3D" });
  const pit = add(section, "div", { className: "pit" });
  if (view.pushbacks.length) addKey(section, view.pushbacks);
  const stepper = add(section, "label", { className: "stepper", textContent: "Drag the pit to turn it. Period" });
  const slider = add(stepper, "input", { type: "range", min: 0, max: last, value: view.pushbacks.length ? firstShown(view) : last });
  const caption = add(stepper, "output", {});

  const ranges = [range(x), range(y), [range(view.elevation[last])[0], range(ground)[1]]];
  const longest = Math.max(...ranges.map(([low, high]) => high - low));
  ranges[2][1] = Math.max(ranges[2][1], ranges[2][0] + 0.05 * longest);
  ranges[2] = [ranges[2][0] - 0.005 * longest, ranges[2][1] + 0.005 * longest]; // or a flat floor or ground flickers
  const scene = { aspectmode: "manual", aspectratio: {}, camera: { eye: { x: 0.5, y: -1.5, z: 1.15 }, center: { z: -0.2 } } };
  ["x", "y", "z"].forEach((axis, nth) => {
    const title = `${axis === "z" ? "elevation" : axis}${view.unit}`;
    scene[`${axis}axis`] = { title: { text: title }, range: ranges[nth], nticks: axis === "z" ? 3 : 6, exponentformat: "none" };
    scene.aspectratio[axis] = (1.55 * (ranges[nth][1] - ranges[nth][0])) / longest;
  });
  const mesh = {
    type: "mesh3d", x, y, i, j, k, flatshading: true, cmin: 0, cmax: range(dug(last))[1] || 1,
    colorscale: [[0, GROUND], [0.02, "#f3f0b5"], [0.4, "#55bdbf"], [1, "#1f3a8f"]],
    colorbar: { title: { text: `depth dug${view.unit}`, side: "right" }, len: 0.6, thickness: 14 },
    lighting: { ambient: 0.45, diffuse: 0.6, specular: 0, facenormalsepsilon: 0 },
    lightposition: { x: 6e4, y: 1e5, z: 0 },
  };
  const layout = { scene, uirevision: "kept", margin: { l: 0, r: 0, t: 0, b: 0 } };

  function draw() {
    const period = Number(slider.value);
    caption.textContent = period ? `end of period ${period}` : "the ground";
    const colouring = view.pushbacks.length ? byPushback(view, period) : { intensity: dug(period) };
    Plotly.react(pit, [{ ...mesh, z: view.elevation[period], ...colouring }], layout, { displayModeBar: false, responsive: true });
  }
  slider.addEventListener("input", draw);
  draw();
}

JSON.parse(document.getElementById("surfaces").textContent).forEach(show);
