// The view's controls, and the state that they share among the panes: field, time, section and camera.

const FLIGHT = 600; // ms
const REST = 300; // ms without a move of the camera
const CLEAR_OF_NODES = 0.01; // mm; a plane through a layer of nodes would give triangles of no area

async function loadLibrary(packed) {
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(await unpack(packed));
  document.head.append(script);
}

function drawLegend(element, field) {
  const every = Math.ceil((field.edges.length * 42) / element.clientWidth);
  const last = field.edges.length - 1;
  const anchor = field.edges.includes(0) ? field.edges.indexOf(0) : last;
  element.querySelector("b").textContent = field.isLife ? field.label : `${field.label}, ${field.unit}`;
  element.querySelector("div").replaceChildren(...field.edges.map((edge, index) => {
    const band = document.createElement("span");
    if (index < last) band.style.background = field.colours[index];
    if ((index - anchor) % every === 0) band.dataset.edge = (field.isLife && index === last ? "≥" : "") + String(edge).replace("-", "−");
    return band;
  }));
}

async function startView(root) {
  const data = JSON.parse(root.dataset.view);
  const [moulds] = await Promise.all([Promise.all(data.moulds.map(loadMould)), loadLibrary(root.dataset.library)]);
  for (const field of Object.values(data.fields)) field.stored = field.isLife ? field.edges.map(Math.log10) : field.edges;

  const sides = data.low.map((low, i) => data.high[i] - low);
  const frame = { centre: data.low.map((low, i) => low + sides[i] / 2), size: Math.max(...sides) };
  const panes = [...root.querySelectorAll(".pane")].map((element, i) => new Pane(element, moulds[i], frame));
  const times = [...new Set(moulds.flatMap((mould) => mould.times))].sort((a, b) => a - b);
  const control = (name) => root.querySelector(`[name=${name}]`);
  const [field, time, axis, position, side] = ["field", "time", "axis", "position", "side"].map(control);
  root.querySelector(".interactive").hidden = false;

  const wholeView = () => {
    const { clientWidth, clientHeight } = panes[0].plot;
    const across = Math.hypot(sides[0], sides[1]);
    const up = 0.9 * sides[2] + 0.55 * across;
    return pose([0, 0, 0], data.towards, (1.35 * Math.max(up, (across * clientHeight) / clientWidth)) / frame.size);
  };
  let present = wholeView();

  // Drawing takes longer than a slider takes to move, so only the latest request of each kind is kept.
  const waiting = new Map();
  let isBusy = false;
  async function request(kind, work) {
    waiting.set(kind, work);
    if (isBusy) return;
    isBusy = true;
    root.setAttribute("aria-busy", "true");
    try {
      for (const [key, next] of waiting) {
        waiting.delete(key);
        await next();
        await new Promise(requestAnimationFrame);
      }
    } finally {
      isBusy = false;
      root.setAttribute("aria-busy", "false");
    }
  }

  function draw() {
    return request("draw", async () => {
      const sign = side.checked ? -1 : 1;
      const cut = axis.value ? { axis: +axis.value, at: +position.value + CLEAR_OF_NODES * sign, sign } : null;
      position.disabled = side.disabled = !cut;
      control("plane").value = cut ? `${AXES[cut.axis]} = ${position.value.replace("-", "−")} mm` : "";
      drawLegend(root.querySelector(".legend"), data.fields[field.value]);
      const shown = { name: field.value, field: data.fields[field.value], time: times[time.value], cut };
      for (const pane of panes) await pane.draw(shown, plotlyCamera(present));
    });
  }

  let flight, rest;
  function look(next) {
    present = next;
    cancelAnimationFrame(flight);
    request("camera", () => Promise.all(panes.map((pane) => pane.look(plotlyCamera(present)))));
    clearTimeout(rest);
    rest = setTimeout(request, REST, "tags", () => Promise.all(panes.map((pane) => pane.retag(plotlyCamera(present)))));
  }

  function flyTo(target) {
    const [start, began] = [present, performance.now()];
    const duration = matchMedia("(prefers-reduced-motion: reduce)").matches ? 1 : FLIGHT;
    (function step() {
      const fraction = Math.min((performance.now() - began) / duration, 1);
      look(between(start, target, fraction * fraction * (3 - 2 * fraction)));
      if (fraction < 1) flight = requestAnimationFrame(step);
    })();
  }

  function setSection(index, removesLowSide) {
    axis.value = index ?? "";
    if (index !== null) {
      Object.assign(position, { min: Math.floor(data.low[index]), max: Math.ceil(data.high[index]) });
      position.value = Math.round(frame.centre[index]);
      side.checked = removesLowSide;
    }
    draw();
  }

  function showZone(zone) {
    setSection(zone.cut, zone.cut !== null && zone.at[zone.cut] > frame.centre[zone.cut]);
    flyTo(pose(zone.at.map((value, i) => (value - frame.centre[i]) / frame.size), zone.look, 0.65));
  }

  for (const pane of panes) {
    pane.onZone = showZone;
    followGestures(pane.plot, (change) => look(change(present)));
  }
  for (const button of root.querySelectorAll("[data-zone]")) {
    button.onclick = () => showZone(moulds[button.dataset.mould].zones[button.dataset.zone]);
  }
  time.max = times.length - 1;
  time.value = Math.max(0, times.findLastIndex((each) => each <= data.start + 1e-6));
  time.disabled = !data.fields.temperature;
  time.oninput = () => {
    if (!data.fields[field.value].changes) field.value = "temperature";
    draw();
  };
  axis.onchange = () => setSection(axis.value ? +axis.value : null, direction(present.azimuth, present.elevation)[axis.value] < 0);
  field.onchange = position.oninput = side.onchange = draw;
  control("closer").onclick = () => flyTo(zoomed(present, 0.7));
  control("farther").onclick = () => flyTo(zoomed(present, 1 / 0.7));
  control("whole").onclick = () => {
    if (axis.value) setSection(null);
    flyTo(wholeView());
  };
  await draw();
}

addEventListener("DOMContentLoaded", async () => {
  const root = document.getElementById("view");
  const fallback = root.querySelector(".fallback");
  if (!window.DecompressionStream || !document.createElement("canvas").getContext("webgl")) {
    fallback.textContent = "The 3D view needs a recent browser with WebGL. The rest of the report does not.";
    return;
  }
  fallback.hidden = true;
  await startView(root);
});
