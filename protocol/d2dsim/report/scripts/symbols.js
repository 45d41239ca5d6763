// How users, ties and messages look on the map. No two differ by colour alone.

const USER_LOOKS = new Map([
  ["discovering", { shape: "triangle", colour: GREY, hollow: true }],
  ["undecided", { shape: "circle", colour: INK, hollow: true }],
  ["matched", { shape: "circle", colour: BLUE }],
  ["unmatched", { shape: "square", colour: GREY }],
  ["not matched", { shape: "square", colour: GREY }],
  ["half-open", { shape: "diamond", colour: AMBER }],
  ["crashed", { shape: "plus", colour: INK }],
  ["left", { shape: "wedge", colour: INK, hollow: true }],
]);

// Drawn around a user who has a state of its own.
const MARK_LOOKS = new Map([
  ["crashed", { words: "has since crashed", shape: "strike", colour: INK, outline: true, size: 1.7 }],
  ["left", { words: "has since left", shape: "wedge", colour: INK, outline: true, size: 2.1 }],
  ["cut off", { words: "cut off by a partition", shape: "square", colour: RED, outline: true, size: 2 }],
]);

const SOURCE_LOOKS = new Map([
  ["interferer", { shape: "star", colour: RED }],
  ["sending", { words: "interferer, on", shape: "star", colour: RED }],
  ["silent", { words: "interferer, off", shape: "star", colour: RED, hollow: true }],
]);

const TIE_LOOKS = new Map([
  ["paired", { words: "pair, yet to share", colour: BLUE, width: 1.4 }],
  ["sharing", { words: "pair sharing", colour: GREEN, width: 4.5 }],
  ["delivered", { words: "pair delivered", colour: BLUE, width: 3 }],
  ["one-sided", { words: "one end committed", colour: AMBER, width: 1.6, dash: [2, 2] }],
  ...[
    ["interference", "cross", RED],
    ["path_loss", "triangle", PINK],
    ["crash", "plus", RED],
    ["left", "wedge", RED],
    ["out_of_time", "diamond", PINK],
    ["out_of_range", "square", PINK],
    ["half_duplex", "circle", RED],
    ["scripted", "square", RED, true],
    ["half_open", "diamond", RED, true],
    ["released", "circle", PINK, true],
  ].map(([cause, shape, colour, hollow]) => [
    cause, { words: `pair failed: ${spaced(cause)}`, shape, colour, hollow, width: 2, dash: [4, 2] },
  ]),
]);

const MESSAGE_LOOKS = new Map([
  ["propose", { words: "proposal", colour: GREEN, width: 1.8, shape: "triangle" }],
  ["other", { words: "other message", colour: INK, width: 1, shape: "triangle", hollow: true }],
  ["lost", { words: "message being lost", colour: RED, width: 1.2, dash: [1, 3], shape: "triangle", hollow: true }],
  ["beacon", { words: "beacon", colour: GREY, shape: "ripple", outline: true }],
  ["broadcast", { words: "broadcast", colour: GREEN, shape: "rings", hollow: true }],
]);

const LINK_LOOK = { words: "link", colour: FAINT, width: 1 };
const EDGE_LOOK = { colour: GREY, width: 1 };
const SEAM_LOOK = { words: "edge that meets the opposite one", colour: GREY, width: 1, dash: [6, 4] };
const CHAIN_LOOK = { words: "chain of waiting", colour: "#f5df6e", width: 9 };

function messageLook(flight, kind) {
  if (flight.to < 0) return kind === "beacon" ? kind : "broadcast";
  if (!flight.heard && flight.receptions.length) return "lost";
  return kind === "propose" ? kind : "other";
}

function tally(names) {
  const counts = new Map();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return counts;
}

/** The legend, which also counts. It lists what can occur, so that it keeps still in a replay. */
function makeLegend(history, hasChain, wraps) {
  const last = history.at(history.end);
  const passing = history.events ? ["undecided", "half-open", "paired", "one-sided"] : [];
  if (history.events) {
    if (history.discoveryEnd) passing.push("discovering");
    if (history.events.event.includes("share")) passing.push("sharing");
    if (history.partitions.length) passing.push("cut off");
    if (history.transmitters.length) passing.push("sending", "silent");
  }
  const endings = history.bonds?.flatMap((bond) => bond.turns.map((row) => history.events.cause[row])) ?? [];
  const entries = (looks, part, occurring) => [...looks]
    .filter(([name]) => occurring.has(name))
    .map(([name, look]) => ({ part, name, look, number: html("b", { [`data-${part}`]: name }) }));
  const flown = history.flights.map((flight) => messageLook(flight, history.events.kind[flight.row]));
  const all = [
    ...entries(USER_LOOKS, "users", new Set([...passing, ...last.states])),
    ...entries(TIE_LOOKS, "ties", new Set([...passing, ...endings, ...last.ties.map((tie) => tie.state)])),
    ...entries(MARK_LOOKS, "marks", new Set([...passing, ...last.marks.map(([, mark]) => mark)])),
    ...entries(SOURCE_LOOKS, "sources", new Set([...passing, ...last.sources])),
    ...entries(MESSAGE_LOOKS, "messages", new Set(flown)),
  ];
  const item = (look, ...words) => html("li", {}, swatch(look), words);
  byId("legend").replaceChildren(
    ...all.map(({ name, look, number }) => item(look, look.words ?? name, number)),
    item(LINK_LOOK, LINK_LOOK.words),
    ...(wraps ? [item(SEAM_LOOK, SEAM_LOOK.words)] : []),
    ...(hasChain ? [item(CHAIN_LOOK, CHAIN_LOOK.words)] : []),
  );
  return (counts) => {
    for (const { part, name, number } of all) number.textContent = count(counts[part].get(name) ?? 0);
  };
}
