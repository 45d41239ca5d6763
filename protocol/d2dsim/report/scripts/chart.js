// A chart's frame: axes, ticks and scales, sized to its box so that text is never shrunk.

function ticks(low, high, wanted, whole) {
  const step = Math.max(roundUp((high - low) / wanted), whole ? 1 : 0);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step);
}

function widened([low, high], margin) {
  if (!(low <= high)) return [0, 1];
  const room = (high - low) * margin || (low === high ? Math.abs(low) / 10 || 1 : 0);
  return [low >= 0 && low < room && margin > 0.04 ? 0 : low - room, high + room];
}

/**
 * Draw empty axes in `box`. Each of `x` and `y` has a caption and a range, and may have a
 * margin, a format, or (x only) names for the places 0, 1, 2...
 */
function chartFrame(box, height, x, y) {
  const width = Math.max(box.clientWidth, 200);
  const [x0, x1] = widened(x.range, x.margin ?? 0);
  const [y0, y1] = widened(y.range, y.margin ?? 0);
  const yTicks = ticks(y0, y1, height / 55).map((at) => [at, y.format?.(at) ?? figure(at, 8)]);
  const left = 16 + 7 * greatest(yTicks.map(([, text]) => text.length));
  const [right, top, bottom] = [width - 18, 26, height - 42];
  const toX = (value) => left + ((value - x0) / (x1 - x0)) * (right - left);
  const toY = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - top);
  const fromX = (pixel) => x0 + ((pixel - left) / (right - left)) * (x1 - x0);
  const letters = x.names ? Math.max((right - left) / x.names.length / 7, 3) : 0;
  const xTicks = x.names
    ? x.names.map((name, k) => [k, shortened(name, letters)])
    : ticks(x0, x1, width / 90, x.whole).map((at) => [at, figure(at, 8)]);

  const name = `${y.caption} against ${x.caption}`;
  const root = svg(
    "svg", { class: "chart", width, height, role: "img", "aria-label": name },
    yTicks.flatMap(([at, text]) => [
      svg("path", { class: "grid", d: `M${left} ${toY(at)}H${right}` }),
      svg("text", { x: left - 7, y: toY(at) + 4, "text-anchor": "end" }, text),
    ]),
    xTicks.flatMap(([at, text]) => [
      svg("path", { class: "axis", d: `M${toX(at)} ${bottom}v4` }),
      svg("text", { x: toX(at), y: bottom + 18, "text-anchor": "middle" }, text),
    ]),
    svg("path", { class: "axis", d: `M${left} ${bottom}H${right}` }),
    svg("text", { class: "caption", x: 0, y: 13 }, y.caption),
    svg("text", { class: "caption", x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, x.caption),
  );
  box.replaceChildren(root);
  return { root, toX, toY, fromX, left, right, top, bottom };
}

/** The share of users decided. With a player it follows the replay, and a click seeks. */
function showDecided({ time_s, share }, player) {
  const box = byId("decided");
  // Long transfers would squeeze the decisions into a corner.
  const lastMs = 1000 * time_s.at(-1);
  const endMs = clamp((player?.end ?? 0) / 1e6, lastMs, 2 * lastMs || Infinity);
  let follow;
  onWidth(box, () => {
    const { root, toX, toY, fromX, top, bottom } = chartFrame(
      box, 190,
      { caption: "Simulated time (ms)", range: [0, endMs || 1] },
      { caption: "Share of users decided", range: [0, 1], format: (at) => `${figure(100 * at)}%` },
    );
    const steps = time_s.map((time, k) => `H${toX(1000 * time)}V${toY(share[k])}`).join("");
    const outline = `M${toX(0)} ${toY(share[0])}${steps}H${toX(endMs || 1)}`;
    const cursor = svg("path", { class: "cursor" });
    root.append(
      svg("path", { d: `${outline}V${bottom}H${toX(0)}Z`, fill: BLUE, opacity: 0.1 }),
      svg("path", { d: outline, fill: "none", stroke: BLUE, "stroke-width": 2 }),
      cursor,
    );
    if (!player) return;
    follow = () => cursor.setAttribute("d", `M${toX(Math.min(player.time / 1e6, endMs))} ${top}V${bottom}`);
    follow();
    root.classList.add("seekable");
    root.addEventListener("click", (click) => {
      player.seek(1e6 * fromX(click.clientX - root.getBoundingClientRect().left));
    });
  });
  player?.watch(() => follow());
}
