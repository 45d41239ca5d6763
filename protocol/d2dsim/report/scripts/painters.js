// Two ways to put lines and markers on the map, behind the same methods.
//
// The canvas's own pen is crisp, but without a graphics card it takes a tenth of a second over
// 10,000 users. A crowded view is therefore painted pixel by pixel, with plainer lines.

class PenPainter {
  /** `radius` is a marker's, `weight` scales lines, and `ratio` is device pixels to a CSS pixel. */
  constructor(pen, radius, weight, ratio) {
    Object.assign(this, { pen, radius, weight, ratio, sprites: new Map() });
  }

  /** Start a frame with `backdrop`, which paints what a replay does not change. */
  begin(backdrop) {
    const { pen, ratio } = this;
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, pen.canvas.width / ratio, pen.canvas.height / ratio);
    backdrop();
  }

  finish() {
    this.look = null;
  }

  take(look) {
    if (look === this.look) return;
    const { colour, width = 1, dash = [] } = (this.look = look);
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width * this.weight });
    this.pen.lineCap = dash.length ? "butt" : "round";
    this.pen.setLineDash(dash);
  }

  line(look, x0, y0, x1, y1) {
    const { pen } = this;
    this.take(look);
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
  }

  arrow(look, x0, y0, x1, y1) {
    const { pen } = this;
    this.line(look, x0, y0, x1, y1);
    const head = (1.6 * this.radius) / (Math.hypot(x1 - x0, y1 - y0) || 1);
    const [dx, dy] = [(x1 - x0) * head, (y1 - y0) * head];
    pen.setLineDash([]);
    pen.beginPath();
    pen.moveTo(x1, y1);
    pen.lineTo(x1 - dx + dy / 2, y1 - dy - dx / 2);
    pen.lineTo(x1 - dx - dy / 2, y1 - dy + dx / 2);
    pen.closePath();
    pen.fillStyle = look.hollow ? "#fff" : look.colour;
    pen.fill();
    pen.stroke();
    pen.setLineDash(look.dash ?? []);
  }

  ring(look, x, y, radius) {
    this.take(look);
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    this.pen.stroke();
  }

  stamp(look, x, y) {
    if (!this.sprites.has(look)) this.sprites.set(look, sprite(look, this.radius, this.ratio));
    const image = this.sprites.get(look);
    const side = image.width / this.ratio;
    this.pen.drawImage(image, x - side / 2, y - side / 2, side, side);
  }
}

class PixelPainter {
  constructor(pen, radius, weight, ratio) {
    const { width, height } = pen.canvas;
    Object.assign(this, { pen, radius, weight, ratio, width, height, sprites: new Map() });
    this.image = pen.createImageData(width, height);
    this.pixels = new Int32Array(this.image.data.buffer);
  }

  begin(backdrop) {
    if (this.backdrop) return this.pixels.set(this.backdrop);
    this.pixels.fill(-1);
    backdrop();
    this.backdrop = this.pixels.slice();
  }

  finish() {
    this.pen.putImageData(this.image, 0, 0);
  }

  #take(look) {
    if (look === this.look) return;
    this.look = look;
    const bytes = [1, 3, 5].map((k) => parseInt(look.colour.slice(k, k + 2), 16));
    [this.ink] = new Int32Array(Uint8Array.of(...bytes, 255).buffer);
    this.thickness = Math.max(Math.round((look.width ?? 1) * this.weight * this.ratio - 0.1), 1);
  }

  line(look, x0, y0, x1, y1) {
    this.#take(look);
    const { pixels, width, height, ratio, ink, thickness } = this;
    // Walk along the longer axis, a, over the part of it that is on the canvas.
    const flat = Math.abs(x1 - x0) >= Math.abs(y1 - y0);
    const a0 = ratio * (flat ? x0 : y0), a1 = ratio * (flat ? x1 : y1);
    const b0 = ratio * (flat ? y0 : x0), b1 = ratio * (flat ? y1 : x1);
    const aSize = flat ? width : height, aStride = flat ? 1 : width;
    const bSize = flat ? height : width, bStride = flat ? width : 1;
    const slope = (b1 - b0) / (a1 - a0 || 1);
    const drawn = look.dash ? look.dash[0] * ratio : 1;
    const period = look.dash ? drawn + look.dash[1] * ratio : 0;
    const first = Math.max(Math.min(a0, a1), 0) | 0;
    const last = Math.min(Math.max(a0, a1), aSize - 1);
    for (let a = first; a <= last; a++) {
      if (period && (a - first) % period >= drawn) continue;
      const low = Math.round(b0 + slope * (a - a0) - thickness / 2);
      const high = Math.min(low + thickness, bSize);
      for (let b = Math.max(low, 0); b < high; b++) pixels[a * aStride + b * bStride] = ink;
    }
  }

  arrow(look, x0, y0, x1, y1) {
    this.line(look, x0, y0, x1, y1);
  }

  ring(look, x, y, radius) {
    this.#take(look);
    const { pixels, width, height, ratio, ink } = this;
    for (let turn = 0; turn < 2 * Math.PI; turn += 1 / (radius * ratio)) {
      const column = Math.floor(ratio * (x + radius * Math.cos(turn)));
      const row = Math.floor(ratio * (y + radius * Math.sin(turn)));
      if (column >= 0 && column < width && row >= 0 && row < height) pixels[row * width + column] = ink;
    }
  }

  stamp(look, x, y) {
    const { width, height, ratio, sprites, image: { data } } = this;
    if (!sprites.has(look)) {
      const image = sprite(look, this.radius, ratio);
      sprites.set(look, image.getContext("2d").getImageData(0, 0, image.width, image.height));
    }
    const { data: source, width: side } = sprites.get(look);
    const left = Math.round(ratio * x - side / 2), top = Math.round(ratio * y - side / 2);
    const right = Math.min(left + side, width), bottom = Math.min(top + side, height);
    for (let row = Math.max(top, 0); row < bottom; row++) {
      for (let column = Math.max(left, 0); column < right; column++) {
        const from = 4 * ((row - top) * side + column - left), to = 4 * (row * width + column);
        const cover = source[from + 3] / 255;
        for (let k = 0; cover && k < 3; k++) data[to + k] += cover * (source[from + k] - data[to + k]);
      }
    }
  }
}

/** A look's marker as a small image. That of a failed pair stays large enough to tell apart. */
function sprite({ shape, colour, hollow, dash, outline: unfilled, size = 1 }, usualRadius, ratio) {
  const radius = size * (dash || unfilled ? Math.max(usualRadius, 2.2) : usualRadius);
  const side = 2 * Math.ceil((1.4 * radius + 0.3) * ratio);
  const image = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const [pen, outline] = [image.getContext("2d"), new Path2D(SHAPES[shape])];
  pen.setTransform(radius * ratio, 0, 0, radius * ratio, side / 2, side / 2);
  Object.assign(pen, { fillStyle: hollow ? "#fff" : colour, strokeStyle: colour });
  pen.lineWidth = Math.min(0.4, 1.3 / radius);
  if (!unfilled) pen.fill(outline);
  if (hollow || unfilled) pen.stroke(outline);
  return image;
}
