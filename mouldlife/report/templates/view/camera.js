// The one camera of all the panes, and the gestures that move it.
// plotly.js has gestures of its own, but it does not report those of a finger, and has no pinch.

const TURN = 0.008; // radians for each pixel
const STEEPEST = 1.55; // radians; at the pole, "up" would be lost
const PIXELS_AT_UNIT_DISTANCE = 1.2; // for each pixel of a pane's height, in plotly's 45° field of view

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const direction = (azimuth, elevation) =>
  [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];

// A pose looks at `centre` from `distance` along the unit vector [x, y, z].
function pose(centre, [x, y, z], distance) {
  return { centre, distance, azimuth: Math.atan2(y, x), elevation: Math.asin(z) };
}

function plotlyCamera({ centre, distance, azimuth, elevation }) {
  const eye = direction(azimuth, elevation).map((value, i) => centre[i] + distance * value);
  return { center: asPoint(centre), eye: asPoint(eye), up: asPoint([0, 0, 1]) };
}

function between(start, end, fraction) {
  const mix = (a, b) => a + fraction * (b - a);
  const turn = Math.atan2(Math.sin(end.azimuth - start.azimuth), Math.cos(end.azimuth - start.azimuth));
  return {
    centre: start.centre.map((value, i) => mix(value, end.centre[i])),
    distance: mix(start.distance, end.distance),
    azimuth: start.azimuth + fraction * turn,
    elevation: mix(start.elevation, end.elevation),
  };
}

const zoomed = (from, factor) => ({ ...from, distance: clamp(from.distance * factor, 0.03, 12) });

const turned = (from, dx, dy) =>
  ({ ...from, azimuth: from.azimuth - TURN * dx, elevation: clamp(from.elevation + TURN * dy, -STEEPEST, STEEPEST) });

function shifted(from, dx, dy, height) {
  const right = direction(from.azimuth + Math.PI / 2, 0);
  const up = direction(from.azimuth, from.elevation + Math.PI / 2);
  const step = from.distance / (PIXELS_AT_UNIT_DISTANCE * height);
  return { ...from, centre: from.centre.map((value, i) => value + step * (dy * up[i] - dx * right[i])) };
}

// Call `move` with a function that changes a pose, for each drag, pinch and turn of the wheel on `element`.
function followGestures(element, move) {
  const pointers = new Map();
  element.addEventListener("pointerdown", (event) => pointers.set(event.pointerId, event));
  addEventListener("pointermove", (event) => {
    const last = pointers.get(event.pointerId);
    if (!last) return;
    pointers.set(event.pointerId, event);
    const [dx, dy, height] = [event.clientX - last.clientX, event.clientY - last.clientY, element.clientHeight];
    const other = [...pointers.values()].find((each) => each !== event);
    if (other) {
      const apart = (finger) => Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY) || 1;
      move((from) => zoomed(shifted(from, dx / 2, dy / 2, height), apart(last) / apart(event)));
    } else if (dx || dy) {
      move((from) => (event.buttons > 1 || event.shiftKey ? shifted(from, dx, dy, height) : turned(from, dx, dy)));
    }
  });
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => pointers.delete(event.pointerId));
  element.addEventListener("contextmenu", (event) => event.preventDefault());
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaMode ? 30 * event.deltaY : event.deltaY;
    move((from) => zoomed(from, Math.exp(pixels / 700)));
  }, { passive: false });
}
