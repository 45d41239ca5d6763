// The area that the users are in. On a torus, a line between two of them takes the short way.

class Region {
  /** `outline` is null where users come from a file, or have no positions. */
  constructor(outline) {
    Object.assign(this, outline);
    const [left, bottom, right, top] = this.bounds ?? [];
    this.sides = [right - left, top - bottom];
  }

  /** From one place to another, each an x and a y. */
  offset(from, to) {
    return [0, 1].map((k) => {
      const straight = to[k] - from[k];
      return this.wraps ? straight - this.sides[k] * Math.round(straight / this.sides[k]) : straight;
    });
  }

  /** The place this share of the way along. */
  along(from, to, share) {
    const offset = this.offset(from, to);
    return [0, 1].map((k) => {
      const place = from[k] + share * offset[k];
      if (!this.wraps) return place;
      return place - this.sides[k] * Math.floor((place - this.bounds[k]) / this.sides[k]);
    });
  }

  /** Where a line towards `to` meets the edge, or null if it stays inside. */
  exit(from, to) {
    if (!this.wraps || [0, 1].every((k) => Math.abs(to[k] - from[k]) <= this.sides[k] / 2)) return null;
    const offset = this.offset(from, to);
    const room = (k) => (offset[k] ? (this.bounds[offset[k] > 0 ? k + 2 : k] - from[k]) / offset[k] : 1);
    const share = clamp(Math.min(room(0), room(1)), 0, 1);
    return [0, 1].map((k) => from[k] + share * offset[k]);
  }

  draw(pen, camera) {
    if (!this.bounds) return;
    const [x, y] = [camera.toX(this.bounds[0]), camera.toY(this.bounds[3])];
    const [wide, high] = this.sides.map((side) => side * camera.scale);
    pen.beginPath();
    if (this.round) pen.arc(x + wide / 2, y + high / 2, wide / 2, 0, 2 * Math.PI);
    else pen.rect(x, y, wide, high);
    pen.stroke();
  }
}
