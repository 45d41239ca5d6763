// Which part of the map is in view, and the mouse, touch and keys that change it.

const MOST_ZOOM = 2000;
const PAN_PX = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };

class Camera {
  /** `pick` gets a point of the canvas and how far from it to look; `moved` asks for a redraw. */
  constructor(canvas, moved, pick) {
    Object.assign(this, { canvas, moved });
    new ResizeObserver(() => {
      const zoomed = this.scale / this.fitted;
      this.#measure();
      this.look(this.x, this.y, zoomed * this.fitted);
    }).observe(canvas);
    this.#listenToPointers(pick);
    canvas.addEventListener("keydown", (press) => {
      if (press.ctrlKey || press.metaKey || press.altKey) return;
      if (press.key in PAN_PX) this.pan(...PAN_PX[press.key]);
      else if (press.key === "+" || press.key === "=") this.zoom(1.6);
      else if (press.key === "-") this.zoom(1 / 1.6);
      else if (press.key === "0") this.fit();
      else if (press.key === "Enter") pick(this.width / 2, this.height / 2, Infinity);
      else return;
      press.preventDefault();
    });
    canvas.addEventListener("dblclick", (click) => this.zoom(2, click.offsetX, click.offsetY));
    canvas.addEventListener("wheel", (turn) => {
      // Until the map is clicked, the wheel scrolls the page past it.
      if (!turn.ctrlKey && document.activeElement !== canvas) return;
      turn.preventDefault();
      this.zoom(Math.exp(-clamp(turn.deltaY, -100, 100) / 300), turn.offsetX, turn.offsetY);
    }, { passive: false });
  }

  #listenToPointers(pick) {
    const { canvas } = this;
    const down = new Map();
    let travel = 0;
    canvas.addEventListener("pointerdown", (event) => {
      travel = down.size ? Infinity : 0;
      down.set(event.pointerId, [event.offsetX, event.offsetY]);
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX, offsetY }) => {
      if (!down.has(pointerId)) return;
      const [x, y] = down.get(pointerId);
      const [, other] = [...down].find(([id]) => id !== pointerId) ?? [];
      down.set(pointerId, [offsetX, offsetY]);
      travel += Math.hypot(offsetX - x, offsetY - y);
      if (!other) return this.pan(offsetX - x, offsetY - y);
      const span = (a, b) => Math.hypot(a - other[0], b - other[1]) || 1;
      this.zoom(span(offsetX, offsetY) / span(x, y), ...other);
    });
    canvas.addEventListener("pointerup", (event) => {
      if (down.delete(event.pointerId) && travel < 6) pick(event.offsetX, event.offsetY, 18);
    });
    canvas.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
  }

  toX(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  toY(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  /** Show all of `bounds`: left, bottom, right, top. */
  fit(bounds = this.bounds) {
    const [left, bottom, right, top] = (this.bounds = bounds);
    this.#measure();
    this.look((left + right) / 2, (bottom + top) / 2, this.fitted);
  }

  /** Take the canvas's size, and the scale at which the bounds fill it. */
  #measure() {
    const [left, bottom, right, top] = this.bounds;
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    const scale = Math.min((this.width - 56) / (right - left), (this.height - 56) / (top - bottom));
    this.fitted = Number.isFinite(scale) && scale > 0 ? scale : 20;
  }

  look(x, y, scale) {
    Object.assign(this, { x, y, scale: clamp(scale, this.fitted, this.fitted * MOST_ZOOM) });
    // With everything in view, a finger scrolls the page instead.
    this.canvas.style.touchAction = this.scale > this.fitted ? "none" : "pan-y";
    this.moved();
  }

  pan(dx, dy) {
    this.look(this.x - dx / this.scale, this.y + dy / this.scale, this.scale);
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, this.fitted, this.fitted * MOST_ZOOM);
    const shift = 1 / this.scale - 1 / scale;
    this.look(this.x + (x - this.width / 2) * shift, this.y - (y - this.height / 2) * shift, scale);
  }
}
