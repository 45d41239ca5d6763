// The map: one floor of the network at one time, on a canvas.

const LABEL_SPACING_PX = 42;

class NetworkMap {
  constructor(history, inMetres, chain, select) {
    Object.assign(this, { history, inMetres, chain, selected: null, time: history.end, linger: 0 });
    this.canvas = byId("map");
    this.backdrop = document.createElement("canvas"); // the links, which a replay does not change
    this.showCounts = makeLegend(history, chain.length > 0);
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
    onWidth(this.canvas, () => this.camera.fit());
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
    this.camera.fit(bounds);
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
      .map((other) => Math.hypot(x[other] - x[user], y[other] - y[user]));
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
      messages: tally(history.flying(time, 0).map(look)),
    });
    this.redraw();
  }

  #draw() {
    if (this.viewChanged) this.#project();
    const pen = this.#cleared(this.canvas);
    pen.drawImage(this.backdrop, 0, 0, this.camera.width, this.camera.height);
    this.#drawSelection(pen);
    const ties = Map.groupBy(this.moment.ties, (tie) => tie.state);
    for (const [state, some] of ties) {
      this.#stroke(pen, TIE_LOOKS.get(state), some.map(({ u, v }) => [u, v]));
    }
    const { px, py } = this;
    for (const user of this.visible) {
      const look = USER_LOOKS.get(this.moment.states[user]);
      if (look) this.#stamp(pen, look, px[user], py[user]);
    }
    for (const { u, v, state } of this.moment.ties) {
      const look = TIE_LOOKS.get(state);
      if (look.shape && this.#crosses(u, v)) this.#stamp(pen, look, (px[u] + px[v]) / 2, (py[u] + py[v]) / 2);
    }
    this.#drawMessages(pen);
    this.#drawLabels(pen);
  }

  /** Redo whatever depends on the view alone. */
  #project() {
    const { camera, history: { users } } = this;
    this.viewChanged = false;
    this.ratio = Math.min(devicePixelRatio, 2);
    this.px = users.x.map((x) => camera.toX(x));
    this.py = users.y.map((y) => camera.toY(y));
    this.visible = this.members.filter((user) => this.#crosses(user, user));
    this.radius = clamp(0.17 * this.spacing * camera.scale, 1.1, 5.5);
    this.weight = clamp(this.radius / 4, 0.5, 1.1); // of lines
    this.sprites = new Map();
    for (const canvas of [this.canvas, this.backdrop]) {
      canvas.width = Math.max(Math.round(camera.width * this.ratio), 1);
      canvas.height = Math.max(Math.round(camera.height * this.ratio), 1);
    }
    const pen = this.#cleared(this.backdrop);
    this.#stroke(pen, { colour: FAINT, width: 0.9 }, this.links);
    this.#stroke(pen, { ...CHAIN_LOOK, width: CHAIN_LOOK.width / this.weight }, this.chain);
    const metres = roundUp(50 / camera.scale);
    const bar = Object.assign(byId("scale"), { hidden: !this.inMetres, textContent: `${figure(metres)} m` });
    bar.style.width = `${metres * camera.scale}px`;
  }

  #cleared(canvas) {
    const pen = canvas.getContext("2d");
    pen.setTransform(this.ratio, 0, 0, this.ratio, 0, 0);
    pen.clearRect(0, 0, this.camera.width + 1, this.camera.height + 1);
    return pen;
  }

  /** Whether the line between two users may be in view. */
  #crosses(a, b) {
    const { px, py, camera } = this;
    return this.shows(a, b)
      && Math.max(px[a], px[b]) > -9 && Math.min(px[a], px[b]) < camera.width + 9
      && Math.max(py[a], py[b]) > -9 && Math.min(py[a], py[b]) < camera.height + 9;
  }

  #take(pen, { colour, width = 1, dash = [] }) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width * this.weight });
    pen.lineCap = dash.length ? "butt" : "round";
    pen.setLineDash(dash);
  }

  #stroke(pen, look, lines) {
    const { px, py } = this;
    this.#take(pen, look);
    // One path a line: a single path of thousands takes far longer to fill.
    for (const [a, b] of lines) {
      if (!this.#crosses(a, b)) continue;
      pen.beginPath();
      pen.moveTo(px[a], py[a]);
      pen.lineTo(px[b], py[b]);
      pen.stroke();
    }
  }

  #stamp(pen, look, x, y) {
    const { ratio, sprites } = this;
    if (!sprites.has(look)) {
      sprites.set(look, sprite(look, look.dash ? Math.max(this.radius, 2.2) : this.radius, ratio));
    }
    const image = sprites.get(look);
    const side = image.width / ratio;
    pen.drawImage(image, x - side / 2, y - side / 2, side, side);
  }

  #ring(pen, user, radius) {
    pen.beginPath();
    pen.arc(this.px[user], this.py[user], radius, 0, 2 * Math.PI);
    pen.stroke();
  }

  #drawSelection(pen) {
    const { selected } = this;
    this.named = [];
    if (selected === null || !this.shows(selected)) return;
    const others = this.history.neighbours(selected).map(({ user }) => user);
    this.#stroke(pen, { colour: GREY, width: 1 }, others.map((other) => [selected, other]));
    this.#take(pen, { colour: INK, width: 2.2 / this.weight });
    this.#ring(pen, selected, this.radius + 6);
    this.named = [selected, ...(this.radius > 3 ? others.filter((other) => this.shows(other)) : [])];
  }

  #drawMessages(pen) {
    const { px, py, radius, time } = this;
    for (const flight of this.flying) {
      const { sender, to, from, until } = flight;
      if (!this.#crosses(sender, to < 0 ? sender : to)) continue;
      const look = MESSAGE_LOOKS.get(messageLook(flight, this.history.events.kind[flight.row]));
      // A message starts some way along, so that a step to the instant of sending shows it.
      const done = 0.4 + 0.6 * (time >= until ? 1 : (time - from) / (until - from));
      pen.globalAlpha = time > until ? 0.55 : 1;
      this.#take(pen, look);
      if (to < 0) {
        this.#ring(pen, sender, radius * (1 + 3 * done));
        continue;
      }
      const [dx, dy] = [px[to] - px[sender], py[to] - py[sender]];
      const length = Math.hypot(dx, dy) || 1;
      const [ax, ay] = [dx / length, dy / length];
      const [reach, head] = [done * Math.max(length - radius, 0), 1.6 * radius];
      const [x, y] = [px[sender] + ax * reach, py[sender] + ay * reach];
      pen.beginPath();
      pen.moveTo(px[sender], py[sender]);
      pen.lineTo(x, y);
      pen.stroke();
      if (radius < 2) continue;
      pen.setLineDash([]);
      pen.beginPath();
      pen.moveTo(x, y);
      pen.lineTo(x - head * (ax - ay / 2), y - head * (ay + ax / 2));
      pen.lineTo(x - head * (ax + ay / 2), y - head * (ay - ax / 2));
      pen.closePath();
      pen.fillStyle = look.hollow ? "#fff" : look.colour;
      pen.fill();
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  /** Names, where there is room for them: the selected user's and its neighbours' first. */
  #drawLabels(pen) {
    const roomy = this.spacing * this.camera.scale > LABEL_SPACING_PX && this.visible.length < 400;
    this.#take(pen, { colour: "#fff", width: 3 / this.weight });
    Object.assign(pen, { fillStyle: INK, font: "11px system-ui, sans-serif", lineJoin: "round" });
    const taken = [];
    for (const user of new Set([...this.named.slice(0, 400), ...(roomy ? this.visible : [])])) {
      const gap = this.radius + (user === this.selected ? 6 : 2);
      const [text, x, y] = [shortened(this.history.labels[user], 18), this.px[user] + gap, this.py[user] - gap];
      const end = x + pen.measureText(text).width;
      if (taken.some((box) => x < box.end && box.x < end && Math.abs(y - box.y) < 11)) continue;
      taken.push({ x, y, end });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }
}
