// What happened, indexed: the state of the whole network at any time, and each user's past.
// It touches no element. Times are in nanoseconds, and -1 stands for never.

const decoded = ({ words, codes }) => codes.map((code) => words[code]);

/** For each of `size` owners, the rows that name it in one of the columns, built on first use. */
function rowsBy(size, ...columns) {
  let rows;
  return (owner) => {
    if (!rows) {
      rows = Array.from({ length: size }, () => []);
      for (const column of columns) column.forEach((named, row) => rows[named].push(row));
    }
    return rows[owner];
  };
}

class History {
  constructor({ labels, users, links, pairs, events, spells }) {
    this.labels = labels;
    this.size = users.x.length;
    this.users = { ...users, state: decoded(users.state), role: users.role && decoded(users.role) };
    this.links = links;
    this.pairs = { ...pairs, cause: decoded(pairs.cause) };
    this.linksOf = rowsBy(labels.length, links.u, links.v);
    this.pairsOf = rowsBy(labels.length, pairs.u, pairs.v);
    this.events = null;
    this.instants = [0];
    this.flights = [];
    if (events) this.#index(events, spells);
    this.end = this.instants.at(-1);
  }

  #index(events, spells) {
    const [event, kind, cause, data] = [events.event, events.kind, events.cause, events.data].map(decoded);
    const { time, user, peer, sentAgo } = events;
    this.events = { ...events, event, kind, cause, data };
    this.eventsOf = rowsBy(this.labels.length, user);
    this.instants = [...new Set([0, ...time])];
    this.arrives = new Float64Array(this.labels.length);
    this.goes = new Float64Array(this.labels.length).fill(Infinity);
    this.flightOf = new Map();
    const transfers = new Map();

    event.forEach((what, row) => {
      if (what === "send") {
        const flight = { row, sender: user[row], to: peer[row], from: time[row], until: time[row], receptions: [] };
        this.flights.push(flight);
        this.flightOf.set(row, flight);
      } else if (what === "receive" || what === "loss") {
        const flight = this.flightOf.get(row - sentAgo[row]);
        flight.receptions.push(row);
        flight.until = time[row];
        flight.heard ||= what === "receive";
      } else if (what === "arrive") this.arrives[user[row]] = time[row];
      else if (what === "crash" || what === "leave") this.goes[user[row]] = time[row];
      else if (what === "transfer") transfers.set(this.#key(user[row], peer[row]), row);
    });
    this.departures = this.flights.map((flight) => flight.from);
    this.longestFlight = greatest(this.flights.map((flight) => flight.until - flight.from));
    this.#gatherBonds(spells, transfers);
  }

  #key(a, b) {
    return Math.min(a, b) * this.labels.length + Math.max(a, b);
  }

  /** A bond is a link that either end ever committed to, with each end's spells of holding it. */
  #gatherBonds(spells, transfers) {
    const bonds = new Map();
    spells.user.forEach((user, k) => {
      const key = this.#key(user, spells.peer[k]);
      if (!bonds.has(key)) {
        bonds.set(key, { u: user, v: spells.peer[k], ofU: [], ofV: [], transfer: transfers.get(key) });
      }
      const bond = bonds.get(key);
      const until = spells.until[k] < 0 ? Infinity : spells.until[k];
      (bond.u === user ? bond.ofU : bond.ofV).push([spells.from[k], until]);
    });
    this.bonds = [...bonds.values()];
  }

  /** Each user's state (null before it arrives) and each tie between users, just after `time`. */
  at(time) {
    if (!this.events) {
      const { u, v, cause } = this.pairs;
      const ties = u.map((_, k) => ({ u: u[k], v: v[k], state: cause[k] || "delivered" }));
      return { states: this.users.state, ties, decided: null };
    }
    const { users, events, arrives, goes } = this;
    const [states, ties] = [new Array(this.size), []];
    let decided = 0;
    for (let user = 0; user < this.size; user++) {
      const hasDecided = users.decided[user] >= 0 && users.decided[user] <= time;
      decided += hasDecided;
      if (hasDecided) states[user] = "unmatched";
      else if (goes[user] <= time) states[user] = this.#wayOut(user);
      else states[user] = arrives[user] <= time ? "undecided" : null;
    }
    const holds = ([from, until]) => from <= time && time < until;
    for (const { u, v, ofU, ofV, transfer } of this.bonds) {
      const [byU, byV] = [ofU.some(holds), ofV.some(holds)];
      if (byU && byV) {
        const shared = transfer !== undefined && events.time[transfer] <= time;
        ties.push({ u, v, state: shared ? events.cause[transfer] || "delivered" : "paired" });
        states[u] = states[v] = "matched";
      } else if (byU || byV) {
        const [holder, held] = byU ? [u, v] : [v, u];
        ties.push({ u: holder, v: held, state: "one-sided" });
        if (states[holder] !== "matched") states[holder] = "half-open";
      }
    }
    return { states, ties, decided };
  }

  #wayOut(user) {
    return this.users.state[user] === "left" ? "left" : "crashed";
  }

  /** The messages under way at `time`, and those that landed within `linger` before it. */
  flying(time, linger) {
    if (!this.events) return [];
    const first = countUpTo(this.departures, time - linger - this.longestFlight - 1);
    return this.flights
      .slice(first, countUpTo(this.departures, time))
      .filter((flight) => time - linger < flight.until || flight.from === time);
  }

  /** A user's links, best first. */
  neighbours(user) {
    const { u, v, weight, distance, rank } = this.links;
    return this.linksOf(user)
      .toSorted((a, b) => rank[b] - rank[a])
      .map((k) => ({ user: u[k] + v[k] - user, weight: weight[k], distance: distance[k] }));
  }

  partners(user) {
    return this.pairsOf(user).map((k) => this.pairs.u[k] + this.pairs.v[k] - user);
  }
}
