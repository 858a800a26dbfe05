// SVG elements and path data.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(byId("patterns").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const addPath = (parent, style, d) => add(parent, "path", { class: style, d });
const addText = (parent, style, x, y, text) => add(parent, "text", { class: style, x, y }, text);
const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);
const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;
const box = (left, right, top, bottom) =>
  `M${point(left, top)}H${right.toFixed(1)}V${bottom.toFixed(1)}H${left.toFixed(1)}Z`;

/** Boxes for the spans in view, each wide enough to be seen. `top` may be a function of the span. */
function spansPath(frame, spans, top, bottom) {
  const inView = spans.filter((span) => overlaps(span, frame.from, frame.to));
  const leastWidth = inView.length < 40 ? 2 : 1;
  return inView
    .map((span) => {
      const left = Math.max(frame.x(span.onset), frame.left);
      const right = Math.max(Math.min(frame.x(span.end), frame.right), left + leastWidth);
      return box(left, right, typeof top === "function" ? top(span) : top, bottom);
    })
    .join("");
}

/**
 * The unbroken runs of a curve in view, as lists of points. Where samples share a pixel, its lowest
 * and highest are kept, so that no dip is lost. With `held`, a value lasts for its whole step.
 */
function curveRuns(frame, curve, y, held) {
  const { onset = 0, step, values } = curve;
  const first = Math.max(0, Math.floor((frame.from - onset) / step));
  const last = Math.min(values.length, Math.ceil((frame.to - onset) / step) + 1);
  const perPixel = Math.max(1, Math.floor((last - first) / (frame.right - frame.left)));
  const x = (index) => clamp(frame.x(onset + index * step), frame.left, frame.right);
  const runs = [[]];
  for (let i = first; i < last; i += perPixel) {
    const known = values.slice(i, Math.min(i + perPixel, last)).filter((value) => value !== null);
    if (!known.length) {
      runs.push([]);
      continue;
    }
    const extremes = [Math.min(...known), Math.max(...known)];
    if (known[0] > known.at(-1)) extremes.reverse();
    runs.at(-1).push([x(i), y(extremes[0])], [x(held ? i + perPixel : i), y(extremes[1])]);
  }
  return runs.filter((run) => run.length);
}

const linePath = (runs) =>
  runs.map((run) => `M${run.map((xy) => point(...xy)).join("L")}`).join("");
const areaPath = (runs, floor) =>
  linePath(runs.map((run) => [[run[0][0], floor], ...run, [run.at(-1)[0], floor]]));

/** Round limits around the values, leaving out the given share of outliers at each end. */
function limits(curves, unit, outliers = 0) {
  const values = Float32Array.from(
    curves.flatMap((curve) => curve.values).filter((v) => v !== null),
  ).sort();
  const skipped = Math.floor(values.length * outliers);
  const low = Math.floor(values[skipped] / unit) * unit;
  return [low, Math.max(Math.ceil(values.at(-1 - skipped) / unit) * unit, low + unit)];
}
