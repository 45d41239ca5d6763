// The map: one floor of the network at one time, on a canvas.

const LABEL_SPACING_PX = 42; // names appear when users are about this far apart
const MOST_FOR_THE_PEN = 2000; // users and links in view
const OWN_LINK_LOOK = { colour: GREY, width: 1 };
const SELECTED_LOOK = { colour: INK, width: 2.2 };

class NetworkMap {
  constructor(history, region, inMetres, chain, select) {
    Object.assign(this, { history, region, inMetres, chain, selected: null });
    this.canvas = byId("map");
    this.showCounts = makeLegend(history, chain.length > 0, region.wraps);
    this.camera = new Camera(
      this.canvas,
      () => ((this.viewChanged = true), this.redraw()),
      (x, y, reach) => select(this.nearest(x, y, reach)),
    );
    this.canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
      const user = this.nearest(offsetX, offsetY, 10);
      this.canvas.title = user === null ? "" : history.labels[user];
      this.canvas.style.cursor = user === null ? "" : "pointer";
    });
    this.showLevel(0);
  }

  showLevel(level) {
    const { users, links } = this.history;
    this.level = byId("level").value = level;
    this.members = users.x.map((_, user) => user).filter((user) => this.shows(user));
    const [xs, ys] = [users.x, users.y].map((all) => this.members.map((user) => all[user]));
    const bounds = [least(xs), least(ys), greatest(xs), greatest(ys)];
    const [wide, high] = [bounds[2] - bounds[0], bounds[3] - bounds[1]];
    const size = this.members.length;
    this.spacing = Math.max(Math.sqrt((wide * high) / size), Math.max(wide, high) / size) || 1;
    this.links = links.u.map((u, k) => [u, links.v[k]]).filter((ends) => this.shows(...ends));
    // A transmitter far outside would shrink the users to a speck.
    const reach = Math.max(wide, high, 50);
    const near = this.history.transmitters.filter(({ x, y }) =>
      Math.max(bounds[0] - x, bounds[1] - y, x - bounds[2], y - bounds[3]) <= reach);
    const boxes = [bounds, this.region.bounds ?? bounds, ...near.map(({ x, y }) => [x, y, x, y])];
    this.camera.fit([least, least, greatest, greatest].map((end, k) => end(boxes.map((box) => box[k]))));
  }

  #place(user) {
    return [this.history.users.x[user], this.history.users.y[user]];
  }

  #onScreen([x, y]) {
    return [this.camera.toX(x), this.camera.toY(y)];
  }

  /** Draw the line between two users: on a torus, perhaps as a piece at each edge. */
  #join(painter, look, u, v) {
    const { px, py, region } = this;
    if (!region.wraps || !region.exit(this.#place(u), this.#place(v))) {
      return painter.line(look, px[u], py[u], px[v], py[v]);
    }
    for (const [from, to] of [[u, v], [v, u]]) {
      const edge = region.exit(this.#place(from), this.#place(to));
      painter.line(look, px[from], py[from], ...this.#onScreen(edge));
    }
  }

  shows(a, b = a) {
    const { codes } = this.history.users.level;
    return codes[a] === this.level && codes[b] === this.level;
  }

  /** Bring users into view, around the first of them. */
  goTo(user, others) {
    const { x, y, level } = this.history.users;
    if (!this.shows(user)) this.showLevel(level.codes[user]);
    const reaches = others.filter((other) => this.shows(other))
      .map((other) => Math.hypot(...this.region.offset(this.#place(user), this.#place(other))));
    const reach = greatest([2.5 * this.spacing, ...reaches]);
    const { camera } = this;
    camera.look(x[user], y[user], (0.42 * Math.min(camera.width, camera.height)) / reach);
  }

  nearest(x, y, reach) {
    const { camera, history: { users } } = this;
    let found = null;
    for (const user of this.members) {
      const away = Math.hypot(camera.toX(users.x[user]) - x, camera.toY(users.y[user]) - y);
      if (away < reach) [found, reach] = [user, away];
    }
    return found;
  }

  /** Draw on the next frame, once however often it is asked for. */
  redraw() {
    this.due ??= requestAnimationFrame(() => ((this.due = null), this.#draw()));
  }

  showTime(time, linger) {
    const { history } = this;
    this.moment = history.at(time);
    this.flying = history.flying(time, linger);
    this.time = time;
    const look = (flight) => messageLook(flight, history.events.kind[flight.row]);
    this.showCounts({
      users: tally(this.moment.states),
      ties: tally(this.moment.ties.map((tie) => tie.state)),
      marks: tally(this.moment.marks.map(([, mark]) => mark)),
      sources: tally(this.moment.sources),
      messages: tally(history.flying(time, 0).map(look)),
    });
    this.redraw();
  }

  #draw() {
    if (this.viewChanged) this.#project();
    const { painter, px, py, moment } = this;
    const join = (look, u, v) => this.#join(painter, look, u, v);
    painter.begin(() => this.visibleLinks.forEach(([u, v]) => join(LINK_LOOK, u, v)));
    const ties = moment.ties.filter(({ u, v }) => this.#crosses(u, v));
    for (const { u, v, state } of ties) join(TIE_LOOKS.get(state), u, v);
    for (const user of this.visible) {
      const look = USER_LOOKS.get(moment.states[user]);
      if (look) painter.stamp(look, px[user], py[user]);
    }
    for (const { u, v, state } of ties) {
      const look = TIE_LOOKS.get(state);
      if (look.shape) painter.stamp(look, ...this.#onScreen(this.region.along(this.#place(u), this.#place(v), 0.5)));
    }
    for (const [user, mark] of moment.marks) {
      if (this.#crosses(user, user)) painter.stamp(MARK_LOOKS.get(mark), px[user], py[user]);
    }
    for (const flight of this.flying) this.#drawMessage(flight);
    painter.finish();
    this.#annotate();
  }

  /** Redo whatever depends on the view alone. */
  #project() {
    const { camera, canvas, history: { users } } = this;
    this.viewChanged = false;
    this.px = users.x.map((x) => camera.toX(x));
    this.py = users.y.map((y) => camera.toY(y));
    this.visible = this.members.filter((user) => this.#crosses(user, user));
    this.visibleLinks = this.links.filter(([u, v]) => this.#crosses(u, v));

    const ratio = Math.min(devicePixelRatio, 2);
    for (const side of ["width", "height"]) {
      const pixels = Math.max(Math.round(camera[side] * ratio), 1);
      if (canvas[side] !== pixels) canvas[side] = pixels;
    }
    const pen = canvas.getContext("2d");
    const radius = clamp(0.17 * this.spacing * camera.scale, 1.1, 5.5);
    const crowded = this.visible.length + this.visibleLinks.length > MOST_FOR_THE_PEN;
    const Painter = crowded ? PixelPainter : PenPainter;
    this.painter = new Painter(pen, radius, clamp(radius / 4, 0.5, 1.1), ratio);
    this.sourcePainter = new PenPainter(pen, this.history.transmitters.length > 200 ? 3.5 : 7, 1, ratio);
    this.overlay = new PenPainter(pen, radius, 1, ratio);

    const metres = roundUp(50 / camera.scale);
    const bar = byId("scale");
    Object.assign(bar, { hidden: !this.inMetres, textContent: `${figure(metres)} m` });
    bar.style.width = `${metres * camera.scale}px`;
  }

  /** Whether the line between two users may be in view. */
  #crosses(a, b) {
    const { px, py, camera } = this;
    return this.shows(a, b)
      && Math.max(px[a], px[b]) > -9 && Math.min(px[a], px[b]) < camera.width + 9
      && Math.max(py[a], py[b]) > -9 && Math.min(py[a], py[b]) < camera.height + 9;
  }

  #drawMessage(flight) {
    const { painter, px, py, time } = this;
    const { sender, to, from, until } = flight;
    if (!this.#crosses(sender, to < 0 ? sender : to)) return;
    const look = MESSAGE_LOOKS.get(messageLook(flight, this.history.events.kind[flight.row]));
    // A message starts some way along, so that a step to the instant of sending shows it.
    const done = 0.4 + 0.6 * (time >= until ? 1 : (time - from) / (until - from));
    const [x, y] = [px[sender], py[sender]];
    if (to < 0) return painter.ring(look, x, y, painter.radius * (1 + 2.5 * done));
    const [east, north] = this.region.offset(this.#place(sender), this.#place(to));
    const [dx, dy] = [east * this.camera.scale, -north * this.camera.scale];
    const share = done * Math.max(1 - painter.radius / Math.hypot(dx, dy), 0);
    painter.arrow(look, x, y, x + dx * share, y + dy * share);
  }

  /** Highlight the chain of waiting and the selected user's links; add the edge, transmitters and names. */
  #annotate() {
    const { overlay, px, py } = this;
    const { pen, ratio, radius } = overlay;
    const selected = this.selected !== null && this.shows(this.selected) ? [this.selected] : [];
    const own = selected.flatMap((user) => this.history.neighbours(user).map((link) => [user, link.user]));
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.globalCompositeOperation = "darken"; // like a highlighter, it hides nothing
    for (const [look, lines] of [[CHAIN_LOOK, this.chain], [OWN_LINK_LOOK, own]]) {
      for (const [u, v] of lines) if (this.#crosses(u, v)) this.#join(overlay, look, u, v);
    }
    overlay.take(this.region.wraps ? SEAM_LOOK : EDGE_LOOK);
    this.region.draw(pen, this.camera);
    pen.globalCompositeOperation = "source-over";
    this.history.transmitters.forEach(({ x, y }, k) =>
      this.sourcePainter.stamp(SOURCE_LOOKS.get(this.moment.sources[k]), ...this.#onScreen([x, y])));
    for (const user of selected) overlay.ring(SELECTED_LOOK, px[user], py[user], radius + 6);

    const roomy = this.spacing * this.camera.scale > LABEL_SPACING_PX && this.visible.length < 400;
    overlay.take({ colour: "#fff", width: 3 });
    Object.assign(pen, { fillStyle: INK, font: "11px system-ui, sans-serif", lineJoin: "round" });
    const taken = [];
    for (const user of new Set([...selected, ...(roomy ? this.visible : [])])) {
      const gap = radius + (user === this.selected ? 6 : 2);
      const [text, x, y] = [shortened(this.history.labels[user], 18), px[user] + gap, py[user] - gap];
      const end = x + pen.measureText(text).width;
      if (taken.some((box) => x < box.end && box.x < end && Math.abs(y - box.y) < 11)) continue;
      taken.push({ x, y, end });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
    overlay.finish();
  }
}
