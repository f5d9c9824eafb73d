// One mould of the 3D view: its data, and the triangles that show when it is mirrored and cut.
// report/viewer.py writes the data.

const NO_VALUE = -32768;

async function unpack(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

async function loadMould(data) {
  const mould = { ...data, points: new Float32Array(await unpack(data.points)), fields: {} };
  mould.count = mould.points.length / 3;
  for (const name of ["tetrahedra", "triangles", "creases"]) mould[name] = new Uint16Array(await unpack(data[name]));
  for (const [name, { step, changes }] of Object.entries(data.fields)) {
    const steps = new Int16Array(await unpack(changes));
    for (let i = mould.count; i < steps.length; i++) steps[i] += steps[i - mould.count];
    mould.fields[name] = { step, steps };
  }
  return mould;
}

// Return a field at each node, as stored: a life is its logarithm. A map of the whole cycle has only one instant.
function nodalValues(mould, name, instant) {
  const { step, steps } = mould.fields[name];
  const first = steps.length > mould.count ? instant * mould.count : 0;
  return Float64Array.from(steps.subarray(first, first + mould.count), (n) => (n === NO_VALUE ? NaN : n * step));
}

// Return the whole mould, less the side of the plane `cut` = {axis, at, sign} on which sign × (coordinate − at) > 0.
// Each vertex lies the fraction `weight` of the way from the node `from` to the node `to`.
function visibleSurface(mould, cut) {
  const surface = { xyz: [[], [], []], from: [], to: [], weight: [], triangles: [], lines: [] };
  const { points, count } = mould;

  for (const matrix of mould.images) {
    const place = matrix.map(([a, b, c]) =>
      Float64Array.from({ length: count }, (_, n) => a * points[3 * n] + b * points[3 * n + 1] + c * points[3 * n + 2]));
    const beyond = cut ? place[cut.axis].map((value) => cut.sign * (value - cut.at)) : new Float64Array(count);
    const isKept = (node) => beyond[node] <= 0;

    // The vertex at a node, or where the plane crosses the edge from a kept node to a removed one.
    const known = new Map();
    const vertex = (from, to = from) => {
      const key = from * count + to;
      if (!known.has(key)) {
        const weight = from === to ? 0 : beyond[from] / (beyond[from] - beyond[to]);
        known.set(key, surface.from.length);
        surface.from.push(from);
        surface.to.push(to);
        surface.weight.push(weight);
        place.forEach((values, axis) => surface.xyz[axis].push(values[from] + weight * (values[to] - values[from])));
      }
      return known.get(key);
    };
    const clipped = (corners) => corners.flatMap((node, i) => {
      const next = corners[(i + 1) % corners.length];
      if (isKept(node)) return isKept(next) ? [vertex(node)] : [vertex(node), vertex(node, next)];
      return isKept(next) ? [vertex(next, node)] : [];
    });
    const addPolygon = (vertices) => {
      for (let i = 2; i < vertices.length; i++) surface.triangles.push(vertices[0], vertices[i - 1], vertices[i]);
    };

    for (let i = 0; i < mould.triangles.length; i += 3) {
      const polygon = clipped([mould.triangles[i], mould.triangles[i + 1], mould.triangles[i + 2]]);
      addPolygon(polygon);
      const onPlane = polygon.filter((v) => surface.from[v] !== surface.to[v]);
      if (onPlane.length) surface.lines.push(onPlane);
    }
    for (let i = 0; i < mould.creases.length; i += 2) {
      const line = clipped([mould.creases[i], mould.creases[i + 1]]);
      if (line.length) surface.lines.push(line);
    }

    // The cut face: the plane crosses a tetrahedron in a triangle or a quadrilateral.
    for (let i = 0; cut && i < mould.tetrahedra.length; i += 4) {
      const cell = mould.tetrahedra;
      const keptCount = isKept(cell[i]) + isKept(cell[i + 1]) + isKept(cell[i + 2]) + isKept(cell[i + 3]);
      if (keptCount === 0 || keptCount === 4) continue;
      const corners = [...cell.subarray(i, i + 4)];
      const removed = corners.filter((node) => !isKept(node));
      const crossings = corners.filter(isKept).flatMap((node) => removed.map((other) => vertex(node, other)));
      addPolygon(keptCount === 2 ? [0, 1, 3, 2].map((k) => crossings[k]) : crossings);
    }
  }
  return surface;
}

function vertexValues(surface, nodal) {
  return surface.from.map((from, v) => nodal[from] + surface.weight[v] * (nodal[surface.to[v]] - nodal[from]));
}
