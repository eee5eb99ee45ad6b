// Draw each plot once it has a width: one inside a fold has none until the fold is opened.
const widths = new WeakMap();
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom"; // a finger scrolls

async function draw(frame, room) {
  const figure = JSON.parse(frame.querySelector("script").textContent);
  const { data, frames, narrow, stackBelow, leastWidth } = figure;
  const layout = narrow && room < stackBelow ? narrow : figure.layout;
  const width = Math.max(room, leastWidth);
  const height = layout.height ?? 450;
  const plot = frame.lastElementChild;
  Object.assign(plot.style, { width: `${width}px`, transform: "none" });
  frame.style.height = `${(height * room) / width}px`;
  const config = { displayModeBar: false, typesetMath: false };
  await Plotly.newPlot(plot, { data, frames, config, layout: { dragmode, ...layout, width, height } });
  // Shrink it only now, or Plotly would leave room for labels at their shrunken size.
  plot.style.transform = `scale(${room / width})`;
}

const sizes = new ResizeObserver((changes) => {
  for (const { target: frame, contentRect } of changes) {
    const room = contentRect.width;
    if (!room || room === widths.get(frame)) continue;
    widths.set(frame, room);
    requestAnimationFrame(() => draw(frame, room));
  }
});
document.querySelectorAll(".plot").forEach((frame) => sizes.observe(frame));
