// The mattress spectrum with its cubic. DCLS is the area between the two.
function drawSpectrum() {
  const svg = byId("spectrum");
  if (!night.spectrum) return;
  const { frequencies_hz: hertz, log_power: power, cubic } = night.spectrum;
  const width = Math.max(
    printing ? 0.57 * PRINT_WIDTH : svg.getBoundingClientRect().width,
    2 * GUTTER,
  );
  const frame = { svg, left: 40, right: width - 16 };
  const [top, bottom] = [24, 150];
  const [low, high] = limits([{ values: power }, { values: cubic }], 1);
  const highestHertz = Math.round(hertz.at(-1));
  const [x, y] = [scale(0, highestHertz, frame.left, frame.right), scale(low, high, bottom, top)];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 20}`);
  for (let value = low; value <= high; value += Math.ceil((high - low) / 6)) {
    rule(frame, y(value));
    rowLabel(frame, y(value), value);
  }
  for (let value = 0; value <= highestHertz; value += 1) {
    addText(svg, "middle", x(value), bottom + 15, value === highestHertz ? `${value} Hz` : value);
  }
  const [measured, fitted] = [power, cubic].map((values) =>
    values.map((value, i) => [x(hertz[i]), y(value)]),
  );
  const styles = ["line trace", "line second dashed thick"];
  addPath(svg, "wash trace", linePath([[...measured, ...[...fitted].reverse()]]));
  addPath(svg, styles[0], linePath([measured]));
  addPath(svg, styles[1], linePath([fitted]));
  legendLane([
    ["Mean log₁₀ power", styles[0]],
    ["Cubic", styles[1]],
  ]).draw(frame, 0);
}
