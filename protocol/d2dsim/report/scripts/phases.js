// The course of the round: a bar for each phase, and for what befell the users from outside.

function timeBar(from, until, end, hollow) {
  const percent = (time) => `${(100 * time) / (end || 1)}%`;
  return svg(
    "svg", { class: "span", height: 12, "aria-hidden": true },
    svg("rect", { class: hollow ? "timer" : null, x: percent(from), width: percent(until - from), height: 12 }),
    svg("line", { x1: percent(until), x2: percent(until), y2: 12 }),
  );
}

function showPhases(phases, player) {
  const end = greatest(phases.map((phase) => phase.until));
  const time = (ns) => (player ? timeButton(ns, (to) => player.seek(to)) : milliseconds(ns));
  const rows = phases.map(({ name, from, until, detail, outside }) =>
    tableRow({}, [name, time(from), timeBar(from, until, end, outside), time(until), detail]));
  byId("phases").replaceChildren(table("The course of the round", ["What", "From", "", "Until", ""], rows));
  player?.watch(() => {
    const { time: now } = player;
    phases.forEach(({ from, until }, k) => rows[k].classList.toggle("now", from <= now && now < until));
  });
}
