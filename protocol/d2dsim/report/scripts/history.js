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
  constructor({ labels, users, links, pairs, events, spells, transmitters, partitions, discoveryEnd, deadline }) {
    Object.assign(this, { labels, transmitters, partitions, discoveryEnd, deadline });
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
    const switches = [...this.transmitters, ...this.partitions].flatMap(({ from, until }) => [from, until].flat());
    const within = [this.discoveryEnd, this.deadline ?? 0, ...switches].filter((at) => at > 0 && at < time.at(-1));
    this.instants = [...new Set([0, ...time, ...within])].sort((a, b) => a - b);
    this.waysOut = new Map();
    this.arrives = new Float64Array(this.labels.length);
    this.goes = new Float64Array(this.labels.length).fill(Infinity);
    this.flightOf = new Map();
    const transfers = new Map();

    event.forEach((what, row) => {
      if (what === "send") {
        const flight = { row, sender: user[row], to: peer[row], from: time[row], until: time[row], receptions: [] };
        flight.until += Math.max(events.airtime?.[row] ?? 0, 0);
        this.flights.push(flight);
        this.flightOf.set(row, flight);
      } else if (what === "receive" || what === "loss") {
        const flight = this.flightOf.get(row - sentAgo[row]);
        flight.receptions.push(row);
        flight.until = time[row];
        flight.heard ||= what === "receive";
      } else if (what === "arrive") this.arrives[user[row]] = time[row];
      else if (what === "crash" || what === "leave") {
        this.goes[user[row]] = time[row];
        this.waysOut.set(user[row], what === "crash" ? "crashed" : "left");
      } else if (what === "share" || what === "transfer") {
        const key = this.#key(user[row], peer[row]);
        if (!transfers.has(key)) transfers.set(key, []);
        transfers.get(key).push(row);
      }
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
        bonds.set(key, { u: user, v: spells.peer[k], ofU: [], ofV: [], turns: transfers.get(key) ?? [] });
      }
      const bond = bonds.get(key);
      const until = spells.until[k] < 0 ? Infinity : spells.until[k];
      (bond.u === user ? bond.ofU : bond.ofV).push([spells.from[k], until]);
    });
    this.bonds = [...bonds.values()];
  }

  /**
   * Just after `time`: each user's state (null before it arrives), each tie between users, marks on
   * the users that something has befallen, and the state of each outside transmitter.
   */
  at(time) {
    if (!this.events) {
      const { u, v, cause } = this.pairs;
      const ties = u.map((_, k) => ({ u: u[k], v: v[k], state: cause[k] || "delivered" }));
      return { states: this.users.state, ties, decided: null, marks: [], sources: this.transmitters.map(() => "interferer") };
    }
    const { users, events, arrives, goes } = this;
    const [states, ties] = [new Array(this.size), []];
    let decided = 0;
    for (let user = 0; user < this.size; user++) {
      const hasDecided = users.decided[user] >= 0 && users.decided[user] <= time;
      decided += hasDecided;
      if (hasDecided) states[user] = "unmatched";
      else if (goes[user] <= time) states[user] = this.waysOut.get(user);
      else if (arrives[user] > time) states[user] = null;
      else states[user] = time < this.discoveryEnd ? "discovering" : "undecided";
    }
    const holds = ([from, until]) => from <= time && time < until;
    for (const { u, v, ofU, ofV, turns } of this.bonds) {
      const [byU, byV] = [ofU.some(holds), ofV.some(holds)];
      if (byU && byV) {
        const last = turns.findLast((row) => events.time[row] <= time);
        const ended = events.event[last] === "transfer" && (events.cause[last] || "delivered");
        ties.push({ u, v, state: ended || (last === undefined ? "paired" : "sharing") });
        states[u] = states[v] = "matched";
      } else if (byU || byV) {
        const [holder, held] = byU ? [u, v] : [v, u];
        ties.push({ u: holder, v: held, state: "one-sided" });
        if (states[holder] !== "matched") states[holder] = "half-open";
      }
    }
    if (time >= Math.min(this.deadline ?? Infinity, this.end)) {
      // The deadline caught these, whomever they held and whatever became of them.
      users.state.forEach((state, user) => state === "undecided" && (states[user] = state));
    }
    const lasts = (from, until) => from <= time && (until < 0 || time < until);
    const sources = this.transmitters.map(({ from, until }) =>
      (from.some((start, k) => lasts(start, until[k])) ? "sending" : "silent"));
    const cutOff = this.partitions.flatMap((each) => (lasts(each.from, each.until) ? each.users : []));
    const marks = [
      ...[...this.waysOut].filter(([user, way]) => goes[user] <= time && states[user] !== way),
      ...[...new Set(cutOff)].filter((user) => states[user]).map((user) => [user, "cut off"]),
    ];
    return { states, ties, decided, marks, sources };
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
