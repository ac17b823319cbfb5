// Draws a figure of lines, areas, rules and notes on linear axes as plain HTML and SVG. That takes a tenth of
// Plotly's time, so the null distributions keep up with a slider. A saved figure is still Plotly's.
// A figure asks for this with `meta.sketch`. Its text is markup, as it is for Plotly.

const DASHES = { dash: "7 5", dot: "2 3", dashdot: "7 3 2 3" };

function numbers({ bdata }) {
  const bytes = Uint8Array.from(atob(bdata), (letter) => letter.charCodeAt(0));
  return [...new Float64Array(bytes.buffer)];
}

function stroke({ color, width, dash }) {
  return `fill="none" stroke="${color}" stroke-width="${width}" stroke-dasharray="${DASHES[dash] ?? "none"}"`;
}

// Round values, about `count` of them.
function ticks([low, high], count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const values = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) values.push(Number((index * step).toPrecision(12)));
  return values;
}

function sketchPanel({ data, layout }, index, tickCount) {
  const suffix = index ? index + 1 : "";
  const across = layout[`xaxis${suffix}`];
  const upward = layout[`yaxis${suffix}`];
  const percent = (value, [low, high]) => (100 * (value - low)) / (high - low);
  const marks = data
    .filter((trace) => trace.xaxis === `x${suffix}`)
    .map((trace) => {
      const heights = numbers(trace.y);
      // A density can be infinite at 0, and SVG drops a path that has such a point.
      const points = numbers(trace.x).map((x, at) => `${percent(x, across.range)},${100 - Math.min(percent(heights[at] || 0, upward.range), 1000)}`);
      return `<path d="M${points.join("L")}" ${trace.fill ? `fill="${trace.fillcolor}"` : stroke(trace.line)}/>`;
    });
  for (const rule of layout.shapes.filter((each) => each.xref === `x${suffix}`)) {
    marks.push(`<path d="M${percent(rule.x0, across.range)},100v${-100 * rule.y1}" ${stroke(rule.line)}/>`);
  }
  const notes = layout.annotations.filter((each) => each.xref === `x${suffix} domain`);
  const text = (anchor) => notes.find((each) => each.yanchor === anchor)?.text ?? "";
  const labels = ticks(across.range, tickCount).map((value) => `<span style="left:${percent(value, across.range)}%">${value.toLocaleString("en")}</span>`);
  return `<div class="panel"><div class="title">${text("bottom")}</div>
    <div class="plot"><svg viewBox="0 0 100 100" preserveAspectRatio="none">${marks.join("")}</svg><div class="note">${text("top")}</div></div>
    <div class="ticks">${labels.join("")}</div></div>`;
}

function sketch(element, figure) {
  const { layout } = figure;
  const count = layout.meta.panels;
  const tickCount = Math.max(3, Math.min(8, layout.width / layout.grid.columns / 55));
  const panels = Array.from({ length: count }, (_, index) => sketchPanel(figure, index, tickCount));
  const keys = [...figure.data, ...layout.shapes]
    .filter((each) => each.showlegend)
    .map(({ name, line }) => `<span><svg width="22" height="8"><path d="M0,4h22" ${stroke(line)}/></svg> ${name}</span>`);
  element.innerHTML = `<div class="lab-sketch" style="--columns:${layout.grid.columns}; font-size:${layout.font.size}px">
    <div class="upward">${layout.yaxis.title.text}</div><div class="panels">${panels.join("")}</div>
    <div class="foot"><span class="across">${layout[`xaxis${count > 1 ? count : ""}`].title.text}</span>
    <span class="keys">${keys.join("")}<span>${layout.title?.text ?? ""}</span></span></div>
    <div class="savers"><button>PNG</button><button>SVG</button></div></div>`;
  for (const button of element.querySelectorAll("button")) {
    button.title = `Save as ${button.textContent}`;
    button.onclick = () => element.covcore.save(button.textContent.toLowerCase());
  }
}
