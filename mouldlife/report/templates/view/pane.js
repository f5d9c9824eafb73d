// One plotly.js scene, which shows one mould. The camera is in plotly's units: the model's longest side is 1.

const INK = "#1d2630";
const GREY = "#cdd1d6";
const MESH = {
  type: "mesh3d", hoverinfo: "none", showscale: false, flatshading: true,
  lighting: { ambient: 0.72, diffuse: 0.42, specular: 0, fresnel: 0, facenormalsepsilon: 0 },
  lightposition: { x: -1e4, y: 5e4, z: 5e4 },
};
const AXES = ["x", "y", "z"];
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const asVector = (point) => AXES.map((axis) => point[axis]);
const asPoint = ([x, y, z]) => ({ x, y, z });

// Return where a value lies along a field's scale, counted in bands.
function bandPosition(field, value) {
  const edges = field.stored;
  const band = edges.findLastIndex((edge) => edge <= value);
  if (band < 0) return 0;
  return band === edges.length - 1 ? band : band + (value - edges[band]) / (edges[band + 1] - edges[band]);
}

function valueText(field, value) {
  if (Number.isNaN(value)) return "No value here";
  if (field.isLife && value > 8.99) return "No limit";
  const shown = field.isLife ? 10 ** value : value;
  const decimals = (field.isLife ? shown : field.edges.at(-1) - field.edges[0]) < 9.95 ? 1 : 0;
  return `${(Number(shown.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−")} ${field.unit}`;
}

class Pane {
  constructor(element, mould, frame) {
    Object.assign(this, { mould, frame, plot: element.querySelector(".scene"), tip: element.querySelector(".tip") });
    this.caption = element.querySelector(".when");
  }

  async draw({ name, field, time, cut }, camera) {
    const { mould } = this;
    if (this.cutKey !== JSON.stringify(cut)) {
      this.cutKey = JSON.stringify(cut);
      this.surface = visibleSurface(mould, cut);
      this.outline = this.outlineTrace();
    }
    const distances = mould.times.map((each) => Math.abs(each - time));
    const instant = distances.indexOf(Math.min(...distances));
    this.caption.textContent = field.changes ? mould.when[instant] : "";
    this.field = field;
    this.cut = cut;
    this.values = vertexValues(this.surface, nodalValues(mould, name, instant));
    this.tip.hidden = true;

    const isNew = !this.plot.layout;
    const options = { displayModeBar: false, responsive: true, doubleClick: false, scrollZoom: false };
    await Plotly.react(this.plot, [...this.surfaceTraces(), this.outline], this.layout(camera), options);
    if (isNew) this.listen();
  }

  // Two traces: the triangles that have values, in bands of colour, and the others in grey.
  surfaceTraces() {
    const { surface, values, field } = this;
    const [coloured, grey] = [{ i: [], j: [], k: [] }, { i: [], j: [], k: [] }];
    for (let t = 0; t < surface.triangles.length; t += 3) {
      const [i, j, k] = [surface.triangles[t], surface.triangles[t + 1], surface.triangles[t + 2]];
      const trace = Number.isNaN(values[i] + values[j] + values[k]) ? grey : coloured;
      trace.i.push(i);
      trace.j.push(j);
      trace.k.push(k);
    }
    const bands = field.colours.length;
    const colorscale = field.colours.flatMap((colour, band) => [[band / bands, colour], [(band + 1) / bands, colour]]);
    const intensity = values.map((value) => bandPosition(field, value));
    const mesh = { ...MESH, ...asPoint(surface.xyz) };
    return [{ ...mesh, ...coloured, intensity, colorscale, cmin: 0, cmax: bands }, { ...mesh, ...grey, color: GREY }]
      .map((trace) => ({ ...trace, visible: trace.i.length > 0 }));
  }

  outlineTrace() {
    const { xyz, lines } = this.surface;
    const coordinates = xyz.map((values) => lines.flatMap((line) => [...line.map((v) => values[v]), null]));
    return { type: "scatter3d", mode: "lines", hoverinfo: "skip", line: { color: INK, width: 2 }, ...asPoint(coordinates) };
  }

  layout(camera) {
    const { centre, size } = this.frame;
    const scene = { camera, aspectmode: "manual", aspectratio: asPoint([1.1, 1.1, 1.1]) };
    AXES.forEach((axis, i) => {
      scene[`${axis}axis`] = { visible: false, showspikes: false, range: [centre[i] - 0.55 * size, centre[i] + 0.55 * size] };
    });
    Object.assign(scene, { dragmode: false, annotations: this.tags(camera) });
    return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, paper_bgcolor: "#f8f9fa" };
  }

  // A zone's tag is white where the zone faces away, or is behind the opposite wall.
  tags(camera) {
    const { cut, frame } = this;
    const eye = asVector(camera.eye).map((value, i) => frame.centre[i] + value * frame.size);
    return this.mould.zones.map((zone, index) => {
      const isKept = !cut || cut.sign * (zone.at[cut.axis] - cut.at) <= 1;
      const shows = (zone.cut === null || cut?.axis < 2) && dot(zone.outward, eye.map((value, i) => value - zone.at[i])) > 0;
      return {
        ...asPoint(zone.at), text: `<b>${index + 1}</b>`, visible: isKept, captureevents: true, ax: 20, ay: -26, arrowhead: 6,
        arrowwidth: 1.2, arrowcolor: INK, bordercolor: INK, borderpad: 3,
        bgcolor: shows ? INK : "white", font: { color: shows ? "white" : INK, size: 13 },
      };
    });
  }

  look(camera) {
    this.tip.hidden = true;
    return Plotly.relayout(this.plot, { "scene.camera": camera });
  }

  // Changing a tag draws the whole scene again, so it is done only when one differs.
  async retag(camera) {
    const tags = this.tags(camera);
    if (tags.every((tag, i) => tag.bgcolor === this.plot.layout.scene.annotations[i].bgcolor)) return;
    await Plotly.relayout(this.plot, { "scene.annotations": tags });
  }

  listen() {
    const { plot, tip } = this;
    plot.addEventListener("pointermove", (event) => this.placeTip(event));
    plot.addEventListener("pointerdown", (event) => this.placeTip(event));
    plot.addEventListener("mouseleave", () => (tip.hidden = true));
    plot.on("plotly_unhover", () => (tip.hidden = true));
    const showValue = ({ points: [{ pointNumber }] }) => {
      if (!(pointNumber in this.values)) return; // picked on the surface that a new section has replaced
      const at = this.surface.xyz.map((values) => Math.round(values[pointNumber]) + 0);
      tip.firstElementChild.textContent = valueText(this.field, this.values[pointNumber]);
      tip.lastElementChild.textContent = `at (${at.join(", ").replaceAll("-", "−")}) mm`;
      tip.hidden = false;
    };
    plot.on("plotly_hover", showValue);
    plot.on("plotly_click", showValue); // what plotly.js calls a hover, on a device with a touch screen
    plot.on("plotly_clickannotation", ({ index }) => this.onZone(this.mould.zones[index]));
  }

  placeTip({ clientX, clientY }) {
    const box = this.plot.getBoundingClientRect();
    this.tip.style.left = `${Math.max(0, Math.min(clientX - box.left + 14, box.width - 190))}px`;
    this.tip.style.top = `${Math.max(0, clientY - box.top - 56)}px`;
  }
}
