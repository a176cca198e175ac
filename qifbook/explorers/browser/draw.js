// Draws any panel of a description on a canvas. figure.py does the same with matplotlib.

const DASHES = { dashes: [7, 5], dotted: [0.1, 5] };
const TAIL = 7, PACE = 14; // of the comets in a flow: their samples, and samples per second

const format = (x, digits) => x.toFixed(digits).replace(/^-(?=[0.]+$)/, "").replace("-", "−");

/** Return round values along an axis, at least `spacing` of its `length` in pixels apart. */
function ticks(axis, length, spacing) {
  if (axis.ticks) return axis.ticks;
  const least = (axis.high - axis.low) * min(spacing / length, 0.4);
  const power = 10 ** floor(Math.log10(least));
  const unit = power * [1, 2, 5, 10].find((factor) => power * factor >= least);
  const first = ceil(axis.low / unit - 1e-9);
  return range(floor(axis.high / unit + 1e-9) - first + 1, (k) => (first + k) * unit);
}

class Axes {
  /** A panel that `shares` its horizontal axis with the next one leaves the numbers to that. */
  constructor(canvas, panel, shares) {
    Object.assign(this, { canvas, panel, shares, pen: canvas.getContext("2d") });
  }

  /** Match the canvas to its size on the page and to the page's colours. */
  fit() {
    const { canvas, panel, pen } = this, style = getComputedStyle(canvas);
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const ratio = min(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [round(this.width * ratio), round(this.height * ratio)];
    pen.scale(ratio, ratio);
    pen.font = `12px ${style.fontFamily}`;
    pen.lineJoin = pen.lineCap = "round";
    const colours = {}; // looking one up makes the browser bring the page's styles up to date
    this.colour = (name) => (colours[name] ||= style.getPropertyValue(`--qif-${name}`));
    const [left, below] = panel.x.label ? [36, this.shares ? 6 : 20] : [8, 4];
    const [wide, tall] = [max(this.width - left - 8, 1), max(this.height - 5 - below, 1)];
    const [w, h] = panel.x.label ? [wide, tall] : [min(wide, tall), min(wide, tall)];
    this.box = { left: left + (wide - w) / 2, top: 5 + (tall - h) / 2, w, h };
  }

  toX(x) {
    const { low, high } = this.panel.x;
    return this.box.left + (this.box.w * (x - low)) / (high - low);
  }

  toY(y) {
    const { low, high } = this.panel.y;
    return clip(this.box.top + (this.box.h * (high - y)) / (high - low), -2000, 2000);
  }

  /** Return the coordinates under a pointer. */
  at({ clientX, clientY }) {
    const { x, y } = this.panel, { left, top, w, h } = this.box;
    const corner = this.canvas.getBoundingClientRect();
    return [
      x.low + ((clientX - corner.left - left) / w) * (x.high - x.low),
      y.high - ((clientY - corner.top - top) / h) * (y.high - y.low),
    ];
  }

  draw(series, seconds) {
    const { pen, box } = this;
    pen.clearRect(0, 0, this.width, this.height);
    if (this.panel.x.label) this.frame();
    pen.save();
    pen.beginPath();
    pen.rect(box.left, box.top, box.w + 1, box.h);
    pen.clip();
    for (const mark of this.panel.marks.filter((drawn) => series[drawn.series])) {
      pen.fillStyle = pen.strokeStyle = this.colour(mark.colour);
      pen.lineWidth = mark.kind === "rings" ? 2 : mark.size;
      pen.setLineDash(DASHES[mark.kind] ?? []);
      if (mark.kind === "flow") this.comets(mark, ...series[mark.series], seconds);
      else this.mark(mark, ...series[mark.series]);
    }
    pen.restore();
  }

  frame() {
    const { pen, panel } = this, { left, top, w, h } = this.box, bottom = top + h;
    const label = (value) => String(+value.toFixed(6)).replace("-", "−");
    pen.fillStyle = this.colour("network");
    pen.fillRect(left - 1, top, 1, h);
    pen.fillRect(left - 1, bottom, w + 1, 1);
    pen.textAlign = "right";
    for (const y of ticks(panel.y, h, 30)) {
      pen.fillRect(left - 4, round(this.toY(y)), 3, 1);
      pen.fillText(label(y), left - 6, this.toY(y) + 4);
    }
    pen.textAlign = "center";
    for (const x of ticks(panel.x, w, 56)) {
      const room = this.width - pen.measureText(label(x)).width / 2;
      pen.fillRect(round(this.toX(x)) - 1, bottom, 1, 4);
      if (!this.shares) pen.fillText(label(x), min(this.toX(x), room), bottom + 18);
    }
  }

  mark({ kind, size }, xs, ys) {
    const { pen } = this;
    if (kind === "dots" && size < 8 && this.width < 400) size *= 0.75; // or a crowd runs together
    pen.beginPath();
    let lastX = Infinity, lastY = Infinity;
    for (let k = 0; k < xs.length; k++) {
      const x = this.toX(xs[k]), y = this.toY(ys[k]);
      if (Number.isNaN(x)) continue;
      if (kind === "dots" && size < 3) pen.fillRect(x - size / 2, y - size / 2, size, size);
      else if (kind === "dots" || kind === "rings") {
        pen.moveTo(x + size / 2, y);
        pen.arc(x, y, size / 2, 0, 2 * PI);
      } else if (Number.isNaN(xs[k - 1])) pen.moveTo((lastX = x), (lastY = y));
      // Stroking is slow, so pass over points that are within a pixel of the last one drawn.
      else if (abs(x - lastX) + abs(y - lastY) > 1) pen.lineTo((lastX = x), (lastY = y));
    }
    if (kind === "rings") pen.fillStyle = this.colour("paper");
    if (kind === "area" || kind === "dots" || kind === "rings") pen.fill();
    if (kind !== "area" && kind !== "dots") pen.stroke();
  }

  /** Each column of xs and ys is a path at equal steps of time. A comet runs along it, and fades. */
  comets({ size }, xs, ys, seconds) {
    const { pen } = this, last = xs.length - 1;
    const between = (rows, j, k) => rows[k | 0][j] + (k % 1) * (rows[ceil(k)][j] - rows[k | 0][j]);
    for (let j = 0; j < xs[0].length; j++) {
      const head = (PACE * seconds + last * 0.7549 * j) % last;
      const place = (k) => [this.toX(between(xs, j, k)), this.toY(between(ys, j, k))];
      pen.globalAlpha = 0.6 * min(1, head / 4, (last - head) / 6);
      pen.beginPath();
      for (let k = head; k >= max(head - TAIL, 0); k--) pen.lineTo(...place(k));
      pen.stroke();
      pen.beginPath();
      pen.arc(...place(head), 1.7 * size, 0, 2 * PI);
      pen.fill();
    }
    pen.globalAlpha = 1;
  }
}
