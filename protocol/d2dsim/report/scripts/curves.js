// Curves of a chosen metric: over the points of a sweep, or over the rounds of a run.
//
// `keys` are the columns that say which point a row is, and `metrics` those measured there.
// One key runs along x, and each combination of the others is a curve.

const DASHES = [null, "7 4", "2 3", "9 3 2 3"];
const MOST_MARKERS = 80;

function seriesLook(k) {
  const shapes = Object.keys(SHAPES).slice(0, COLOURS.length);
  return {
    colour: COLOURS[k % COLOURS.length],
    shape: shapes[(k + Math.floor(k / shapes.length)) % shapes.length],
    dash: DASHES[k % DASHES.length],
    width: 1.8,
  };
}

const isNumeric = (key) => key.values.every((value) => typeof value === "number");
const keyText = (value) => (typeof value === "number" ? figure(value, 10) : value);

function showCurves({ keys, metrics, marks }) {
  const [metricChoice, keyChoice, box] = ["metric", "across", "curves"].map(byId);
  const rows = keys[0].values.map((_, row) => row);
  const spread = keys.map((key) => new Set(key.values).size + (isNumeric(key) ? 0.5 : 0));
  const marked = keys.findIndex((key) => key.name === marks[0]?.key);
  offer(metricChoice, metrics.map((metric) => metric.caption));
  offer(keyChoice, keys.map((key) => key.caption), marked < 0 ? spread.indexOf(greatest(spread)) : marked);

  function draw() {
    const [metric, key] = [metrics[metricChoice.value], keys[keyChoice.value]];
    const names = isNumeric(key) ? null : [...new Set(key.values.map(keyText))];
    const x = names ? key.values.map((value) => names.indexOf(keyText(value))) : key.values;
    const heights = [metric.mean, metric.low ?? [], metric.high ?? []].flat().filter((y) => y !== null);
    const frame = chartFrame(
      box, box.clientWidth < 500 ? 290 : 380,
      {
        caption: key.caption,
        range: names ? [-0.5, names.length - 0.5] : [least(x), greatest(x)],
        margin: names ? 0 : 0.03,
        whole: x.every(Number.isInteger),
        names,
      },
      { caption: metric.caption, range: [least(heights), greatest(heights)], margin: 0.06 },
    );

    const others = keys.filter((other) => other !== key && new Set(other.values).size > 1);
    const nameOf = (row) => others.map((k) => `${k.name} = ${keyText(k.values[row])}`).join(", ");
    const series = new Map(rows.map((row) => [nameOf(row), []]));
    for (const row of rows) series.get(nameOf(row)).push(row);
    const looks = new Map([...series.keys()].map((name, k) => [name, seriesLook(k)]));

    const agreed = new Set(marks.map((mark) => mark.x)).size === 1;
    for (const mark of marks.slice(0, agreed ? 1 : undefined)) {
      if (mark.key !== key.name) continue;
      drawMark(frame, mark, agreed ? INK : looks.get(nameOf(mark.row)).colour, agreed);
    }
    [...series].forEach(([name, members], k) => {
      const aside = names ? (k - (series.size - 1) / 2) * Math.min(0.1, 0.6 / series.size) : 0;
      members.sort((a, b) => x[a] - x[b]);
      const place = (row) => frame.toX(x[row] + aside);
      const title = (row) => [`${key.name} = ${keyText(key.values[row])}`, name].filter(Boolean).join(", ");
      frame.root.append(drawSeries(frame, metric, members, place, title, looks.get(name), !names));
    });
    const legend = [...looks].map(([name, look]) => html("li", {}, swatch(look), name));
    byId("curves-legend").replaceChildren(...(series.size > 1 ? legend : []));
  }

  function tabulate() {
    const metric = metrics[metricChoice.value];
    const headings = [...keys.map((key) => key.caption), metric.caption];
    const toRow = (row) => tableRow({}, [
      ...keys.map((key) => keyText(key.values[row])),
      figure(metric.mean[row], 6),
      ...(metric.low ? [interval(metric, row)] : []),
    ]);
    if (metric.low) headings.push("95% interval");
    byId("curves-table").replaceChildren(pagedTable("The plotted values", headings, rows, toRow));
  }

  onWidth(box, draw);
  tabulate();
  keyChoice.addEventListener("change", draw);
  metricChoice.addEventListener("change", () => (draw(), tabulate()));
}

const hasInterval = ({ low, high }, row) => Boolean(low) && low[row] !== null && high[row] !== null;

const interval = (metric, row) =>
  hasInterval(metric, row) ? `${figure(metric.low[row], 6)} to ${figure(metric.high[row], 6)}` : "–";

function drawSeries({ toY }, metric, members, place, title, look, joined) {
  const group = svg("g", { class: "series" });
  let [line, bars, pen] = ["", "", "M"];
  for (const row of members) {
    const [x, mean] = [place(row), metric.mean[row]];
    if (mean !== null) line += `${pen}${x} ${toY(mean)}`;
    pen = mean === null ? "M" : "L";
    if (mean === null || members.length > MOST_MARKERS && !metric.low) continue;
    let words = `${title(row)}: ${figure(mean, 6)}`;
    if (hasInterval(metric, row)) {
      bars += `M${x - 4} ${toY(metric.low[row])}h8m-4 0V${toY(metric.high[row])}m-4 0h8`;
      words += ` (${interval(metric, row)})`;
    }
    group.append(svg("g", { class: "point" }, svg("title", {}, words), marker(look.shape, x, toY(mean), 3.6, look.colour)));
  }
  const stroke = { fill: "none", stroke: look.colour, "stroke-linejoin": "round" };
  group.prepend(svg("path", { class: "intervals", d: bars, ...stroke, "stroke-width": 1.2 }));
  if (joined) {
    group.prepend(svg("path", { d: line, ...stroke, "stroke-width": look.width, "stroke-dasharray": look.dash }));
  }
  return group;
}

/** An upright line at the best range or the replayed round, with its interval if it has one. */
function drawMark({ root, toX, left, right, top, bottom }, mark, colour, labelled) {
  const [x, low, high] = [mark.x, mark.low ?? mark.x, mark.high ?? mark.x]
    .map((value) => clamp(toX(value), left, right));
  const side = x > (left + right) / 2 ? { x: x - 6, "text-anchor": "end" } : { x: x + 6 };
  root.append(svg(
    "g", { class: "mark" },
    svg("title", {}, mark.text),
    svg("rect", { x: low, y: top, width: high - low, height: bottom - top, fill: colour, opacity: 0.08 }),
    svg("path", { d: `M${x} ${top}V${bottom}`, stroke: colour, "stroke-dasharray": "4 3" }),
    labelled ? svg("text", { class: "caption", y: bottom - 8, ...side }, mark.text) : null,
  ));
}
