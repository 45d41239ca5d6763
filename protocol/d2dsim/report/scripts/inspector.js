// Why a user ended as it did, and why the last one was last.

const userButton = (history, user, visit) =>
  user < history.size
    ? html("button", { type: "button", class: "link user", click: () => visit(user) }, history.labels[user])
    : history.labels[user];

function pairWords({ pairs, labels }, k) {
  const sinr = pairs.sinr?.[k] ?? null;
  const outcome = pairs.cause[k] ? `failed (${spaced(pairs.cause[k])})` : "was delivered";
  const details = [
    pairs.end && `from ${milliseconds(pairs.start[k])} to ${milliseconds(pairs.end[k])}`,
    (pairs.subchannel?.[k] ?? -1) >= 0 && `last on subchannel ${pairs.subchannel[k]}`,
    sinr !== null && `at an SINR of ${sinr.toFixed(1)} dB`,
    pairs.goodput && `with a goodput of ${figure(pairs.goodput[k] / 1e6, 3)} Mbit/s`,
  ];
  return `${[`The transfer to ${labels[pairs.v[k]]} ${outcome}`, ...details.filter(Boolean)].join(", ")}.`;
}

function verdict(history, user) {
  const { labels, users, pairs } = history;
  const neighbours = history.neighbours(user).map((neighbour) => neighbour.user);
  const sentences = history.pairsOf(user).map((k) => {
    const partner = pairs.u[k] + pairs.v[k] - user;
    const place = `link ${neighbours.indexOf(partner) + 1} of ${neighbours.length}`;
    return `Matched with ${labels[partner]} (${place}, weight ${figure(pairs.weight[k])}). ${pairWords(history, k)}`;
  });
  const held = history.at(history.end).ties.filter((tie) => tie.u === user && tie.state === "one-sided");
  const whom = held.map((tie) => labels[tie.v]).join(" and ");
  const taken = neighbours.filter((other) => history.partners(other).length).length;
  const alone = neighbours.length
    ? `Unmatched. Neighbours matched with others: ${taken} of ${neighbours.length}.`
    : "Unmatched: it has no links.";
  const endings = {
    "unmatched": alone,
    "not matched": alone,
    "half-open": `Half-open: it committed to ${whom || "a neighbour"}, who did not commit to it.`,
    "undecided": "Still undecided when the handshake was cut off.",
    "crashed": "It crashed before it could decide.",
    "left": "It left before it could decide.",
  };
  const state = users.state[user];
  if (!sentences.length || state === "undecided") sentences.push(endings[state]);
  if (history.arrives?.[user]) sentences.push(`Arrived at ${milliseconds(history.arrives[user])}.`);
  if (users.decided[user] >= 0) sentences.push(`Decided at ${milliseconds(users.decided[user])}.`);
  const wayOut = { crashed: "Crashed", left: "Left" }[history.waysOut?.get(user)];
  if (wayOut) sentences.push(`${wayOut} at ${milliseconds(history.goes[user])}.`);
  return sentences.join(" ");
}

function neighbourTable(history, user, visit) {
  const { labels, users } = history;
  const neighbours = history.neighbours(user);
  const measured = neighbours.some(({ distance }) => distance !== null);
  const headings = ["#", "User", "Weight", ...(measured ? ["Distance"] : []), "Ended", "Decided"];
  const box = pagedTable("Neighbours", headings, neighbours, (link, k) => {
    const partners = history.partners(link.user);
    const isPartner = partners.includes(user);
    const others = `with ${partners.map((partner) => labels[partner]).join(", ")}`;
    return tableRow({ class: isPartner ? "partner" : null }, [
      String(k + 1),
      userButton(history, link.user, visit),
      figure(link.weight),
      ...(measured ? [`${figure(link.distance, 3)} m`] : []),
      isPartner ? "its partner" : partners.length ? others : users.state[link.user],
      users.decided[link.user] < 0 ? "–" : milliseconds(users.decided[link.user]),
    ]);
  });
  box.id = "neighbours";
  return box;
}

function inspect(history, user, visit, seek) {
  if (user === null) return byId("somebody").replaceChildren();
  const { level, role } = history.users;
  const about = [role?.[user], level.words[level.codes[user]]].filter(Boolean).join(", ");
  const parts = [
    html("h3", { id: "user-name", tabindex: -1 }, `User ${history.labels[user]}`, html("small", {}, about)),
    html("p", { id: "verdict" }, verdict(history, user)),
  ];
  if (history.linksOf(user).length) {
    parts.push(html("h4", {}, "Neighbours, best link first"), neighbourTable(history, user, visit));
  }
  if (history.events) parts.push(html("h4", {}, "Its messages and transfers"), sequenceChart(history, user, seek));
  byId("somebody").replaceChildren(...parts);
  byId("inspector").scrollTop = 0;
}

function waitEnding(history, { user, peer, row }) {
  const { events, labels } = history;
  if (events.event[row] === "timeout") return `No answer, so ${labels[user]} gave the link up`;
  const sent = row - events.sentAgo[row];
  if (events.kind[row] === "propose") return `${labels[peer]} proposed too`;
  if (events.kind[row] === "reject") return `${labels[peer]} refused`;
  const chosen = events.data[sent];
  return `${labels[peer]} ${chosen === labels[user] ? "accepted" : `took ${chosen}`}`;
}

/** What the radio added to a wait: the messages between the two that were lost meanwhile. */
function lossesDuring(history, { user, peer, from, row }) {
  const { events } = history;
  const missed = (a, b) => history.eventsOf(a).filter(
    (k) => events.event[k] === "loss" && events.peer[k] === b && events.time[k] >= from && k < row,
  );
  const lost = missed(user, peer).length + missed(peer, user).length;
  return lost ? `; ${plural(lost, "message")} lost` : "";
}

function showChain(history, { user, ties, areWaits, steps }, visit, seek) {
  const { events, users } = history;
  const button = (someone) => userButton(history, someone, visit);
  const end = users.decided[user];
  const company = ties > 1 ? `, as did ${plural(ties - 1, "other")}` : "";
  const method = areWaits
    ? "A user waits for its best free neighbour, who may be waiting on a better link of its own. Each wait below could end only after the one above it."
    : "Traced back from that decision, each step below is the last message, timeout or alarm before its user acted.";
  byId("chain-story").replaceChildren(
    "User ", button(user), ` decided last, at ${milliseconds(end)}${company}. `,
    steps.length ? method : "It waited for nobody.",
  );
  if (!steps.length) return;

  const toRow = (step) => {
    const until = events.time[step.row];
    const bar = timeBar(step.from, until, end, events.event[step.row] !== "receive");
    const weight = history.neighbours(step.user).find((link) => link.user === step.peer)?.weight;
    return tableRow({}, [
      areWaits ? [button(step.user), " waited for ", button(step.peer)] : button(step.user),
      figure(weight ?? null),
      timeButton(step.from, seek),
      bar,
      timeButton(until, seek),
      areWaits ? waitEnding(history, step) + lossesDuring(history, step) : eventWords(history, step.row),
    ]);
  };
  const headings = [areWaits ? "Wait" : "User", "Link weight", "From", "", "Until", "How it ended"];
  byId("chain").replaceChildren(pagedTable("The chain of waiting", headings, steps, toRow));
}
