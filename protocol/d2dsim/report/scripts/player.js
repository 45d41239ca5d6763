// The replay's clock: play, pause, step and the slider.

const BUSY_PART_S = 12; // at the first speed, nine messages in ten are sent within about this
const LINGER_S = 0.25; // how long a message stays on screen in play, however short its flight
const IDLE_S = 0.6; // play skips any longer silence

class Player {
  constructor(history) {
    Object.assign(this, { history, end: history.end, time: history.end, playing: false, watchers: [] });
    const [slider, speed] = [byId("time"), byId("speed")];
    const busyNs = history.departures[Math.floor(0.9 * history.departures.length)] || this.end || 1e6;
    const usual = roundUp(busyNs / BUSY_PART_S);
    this.speeds = [0.01, 0.1, 0.4, 1, 4, 10, 100].map((factor) => roundUp(usual * factor));
    offer(speed, this.speeds.map((ns) => `${figure(ns / 1e6)} ms a second`), 3);

    slider.max = this.end / 1e6;
    slider.addEventListener("input", () => this.seek(slider.value * 1e6));
    slider.addEventListener("keydown", (press) => {
      const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[press.key];
      if (!way) return;
      press.preventDefault();
      this.step(way);
    });
    for (const control of [slider, byId("map")]) {
      control.addEventListener("keydown", (press) => {
        if (press.key !== " ") return;
        press.preventDefault();
        this.toggle();
      });
    }
    byId("play").addEventListener("click", () => this.toggle());
    byId("start").addEventListener("click", () => this.seek(0));
    byId("back").addEventListener("click", () => this.step(-1));
    byId("forward").addEventListener("click", () => this.step(1));
    byId("finish").addEventListener("click", () => this.seek(this.end));
    this.watch(() => {
      slider.value = this.time / 1e6;
      slider.setAttribute("aria-valuetext", milliseconds(this.time));
      byId("clock").textContent = milliseconds(this.time);
      byId("play").textContent = this.playing ? "Pause" : "Play";
    });
  }

  /** Simulated nanoseconds to a second. */
  get speed() {
    return this.speeds[byId("speed").value];
  }

  get linger() {
    return this.playing ? LINGER_S * this.speed : 0;
  }

  watch(watcher) {
    this.watchers.push(watcher);
    watcher();
  }

  seek(time, playing = false) {
    // The slider's own rounding must not leave the last instant out of reach.
    this.time = time > this.end * (1 - 1e-12) ? this.end : Math.max(Math.round(time), 0);
    this.playing = playing && this.time < this.end;
    for (const watcher of this.watchers) watcher();
  }

  /** Go to the next, or the previous, instant at which anything happens. */
  step(way) {
    const { instants } = this.history;
    const place = way > 0 ? countUpTo(instants, this.time) : countUpTo(instants, this.time - 1) - 1;
    this.seek(instants[clamp(place, 0, instants.length - 1)]);
  }

  toggle() {
    cancelAnimationFrame(this.frame);
    if (this.playing) return this.seek(this.time);
    this.seek(this.time === this.end ? 0 : this.time, true);
    let before;
    const advance = (now) => {
      if (!this.playing) return;
      const { history, speed, time } = this;
      const next = history.instants[countUpTo(history.instants, time)];
      const idle = next - time > IDLE_S * speed && !history.flying(time, this.linger).length;
      const passed_s = Math.min((now - (before ?? now)) / 1000, 0.1);
      before = now;
      this.seek(idle ? next : time + Math.max(passed_s * speed, 1), true);
      this.frame = requestAnimationFrame(advance);
    };
    this.frame = requestAnimationFrame(advance);
  }
}
