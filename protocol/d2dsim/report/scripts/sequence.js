// A user's sequence chart: a lifeline for it and for each neighbour, and a row for each event.

const ROW_PX = 24;

function messageWords({ kind, data, repeat }, sentRow) {
  const content = data[sentRow] && `(${shortened(data[sentRow], 40)})`;
  return `${kind[sentRow].toUpperCase()}${content}${repeat[sentRow] ? " again" : ""}`;
}

function lossWords({ cause, sinr }, row) {
  const words = cause[row] === "random" ? "at random" : spaced(cause[row]);
  return words + (sinr[row] === null ? "" : `, SINR ${sinr[row]} dB`);
}

/** An event, as the user that it happened to would tell it. */
function eventWords(history, row) {
  const { events, labels } = history;
  const [what, peer] = [events.event[row], labels[events.peer[row]]];
  if (what === "send") {
    const { to, heard, receptions } = history.flightOf.get(row);
    const message = messageWords(events, row);
    if (to < 0) {
      const hearers = receptions.filter((k) => events.event[k] === "receive");
      const number = (rows) => new Set(rows.map((k) => events.user[k])).size;
      return `${message} to all; ${number(hearers)} of ${number(receptions)} heard`;
    }
    // The trace follows no acknowledgement of CSMA's to its receiver.
    if (heard || (!receptions.length && events.kind[row] === "ack")) return `${message} to ${peer}`;
    const fate = receptions.length ? `lost: ${lossWords(events, receptions[0])}` : "cut off";
    return `${message} to ${peer}; ${fate}`;
  }
  if (what === "receive" || what === "loss") {
    const message = `${messageWords(events, row - events.sentAgo[row])} from ${peer}`;
    return what === "receive" ? message : `${message}; lost: ${lossWords(events, row)}`;
  }
  if (what === "share" || what === "transfer") {
    const ending = events.cause[row] ? `fails: ${lossWords(events, row)}` : "is delivered";
    const packets = events.data[row] && ` (${events.data[row]})`;
    return `Transfer from ${labels[events.user[row]]} to ${peer} ${what === "share" ? "starts" : ending}${packets}`;
  }
  if (what === "alarm") return `Alarm ${shortened(events.data[row], 40)} goes off`;
  if (what === "timeout" && events.time[row] <= history.discoveryEnd) return "A beacon is due";
  const words = {
    timeout: "Timer runs out", commit: `Commits to ${peer}`, release: `Releases ${peer}`,
    decide: "Decides", arrive: "Arrives", crash: "Crashes", leave: "Leaves",
  };
  return words[what] ?? what;
}

function arrow(from, to, colour, lost, width = 1.4) {
  const [y, way] = [ROW_PX / 2, Math.sign(to - from)];
  const line = { stroke: colour, "stroke-width": width, "stroke-dasharray": lost ? "3 2" : null };
  return [
    svg("path", { d: `M${from} ${y}H${to - 4 * way}`, ...line }),
    lost
      ? marker("cross", to - 2 * way, y, 3.6, colour)
      : svg("path", { d: `M${to} ${y}l${-7 * way} -3.5v7Z`, fill: colour }),
  ];
}

function eventPicture(history, row, laneX) {
  const { event, user, peer, kind, cause } = history.events;
  const [what, here] = [event[row], laneX(user[row])];
  const colour = (lost) => (lost ? RED : kind[row] === "propose" ? GREEN : INK);
  if (what === "send") {
    const { to, heard, receptions } = history.flightOf.get(row);
    if (to >= 0) {
      const lost = !heard && receptions.length > 0;
      return arrow(here, laneX(to), colour(lost), lost);
    }
    return [
      ...receptions.flatMap((k) => {
        const lost = event[k] === "loss";
        return arrow(here, laneX(user[k]), colour(lost), lost, 1);
      }),
      marker("rings", here, ROW_PX / 2, 4, GREEN, true),
    ];
  }
  if (what === "receive" || what === "loss") {
    return arrow(laneX(peer[row]), here, colour(what === "loss"), what === "loss");
  }
  if (what === "transfer") return arrow(here, laneX(peer[row]), cause[row] ? RED : BLUE, cause[row], 3);
  if (what === "share") return arrow(here, laneX(peer[row]), GREEN, false, 3);
  const shape = {
    timeout: "diamond", alarm: "diamond", commit: "circle", release: "circle", decide: "square",
    arrive: "triangle", leave: "wedge",
  }[what];
  const hollow = ["timeout", "release", "arrive", "leave"].includes(what);
  return [marker(shape ?? "plus", here, ROW_PX / 2, 4, what === "commit" ? BLUE : INK, hollow)];
}

/** Each row carries its time, so that those still to come can be dimmed. */
function sequenceChart(history, user, seek) {
  const { events, labels } = history;
  const received = history.bonds
    .flatMap(({ u, v, turns }) => (u === user || v === user ? turns : []))
    .filter((row) => events.peer[row] === user);
  const rows = [...history.eventsOf(user), ...received].sort((a, b) => a - b);
  const hearers = rows.flatMap((row) => history.flightOf.get(row)?.receptions ?? []);
  const lanes = [...new Set([
    user,
    ...history.neighbours(user).map((neighbour) => neighbour.user),
    ...rows.map((row) => events.peer[row]).filter((peer) => peer >= 0),
    ...hearers.map((row) => events.user[row]),
  ])];
  const gap = clamp(Math.floor(130 / lanes.length), 12, 40);
  const laneX = (someone) => (someone === user ? 8 : 22 + gap * lanes.indexOf(someone));
  const width = laneX(lanes.at(-1)) + 8;

  const names = lanes.map((lane) => shortened(labels[lane], 10));
  const height = 8 + 7 * greatest(names.map((name) => name.length));
  const heading = svg("svg", { width, height, role: "img", "aria-label": "Lifelines" }, lanes.map((lane, k) => {
    const transform = `translate(${laneX(lane) + 4} ${height - 2}) rotate(-90)`;
    return svg("text", { transform, "font-weight": k ? 400 : 700 }, names[k]);
  }));
  // Lifelines run past the picture, and the cell clips them, so they join whatever a row's height.
  const lifelines = (some, colour) =>
    svg("path", { d: some.map((lane) => `M${laneX(lane)} -200v400`).join(""), stroke: colour });
  const toRow = (row) => tableRow({ "data-time": events.time[row], class: events.event[row] }, [
    timeButton(events.time[row], seek),
    svg(
      "svg", { width, height: ROW_PX, "aria-hidden": true },
      lifelines(lanes.slice(1), FAINT), lifelines([user], GREY), eventPicture(history, row, laneX),
    ),
    eventWords(history, row),
  ]);
  const chart = pagedTable("Sequence chart", ["Time", heading, "Event"], rows, toRow);
  chart.id = "sequence";
  return chart;
}

const timeButton = (time, seek) =>
  html("button", { type: "button", class: "link", title: "Go to this time", click: () => seek(time) }, milliseconds(time));
