// A canvas with time along it, and labels down its left side.

const GUTTER = 68;

/** @type {Map<string, string>} */
const colours = new Map();

/**
 * @param {string} name One of the style sheet's variables.
 * @returns {string}
 */
function colour(name) {
  const value = colours.get(name) ?? getComputedStyle(document.body).getPropertyValue(`--${name}`);
  colours.set(name, value);
  return value;
}

/** @type {(least: number) => number} The next of 1, 2, 5, 10, 20 and so on. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** @typedef {{left: number, right: number, top: number, bottom: number, tell: () => string}} Hit */

class Chart {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    this.from = 0;
    this.to = 1;
    this.right = GUTTER + 1;
    this.height = 0;
    /** @type {Hit[]} What pointing at each place says; later ones lie on top. */
    this.hits = [];
  }

  /** The width that time takes up. */
  get pixels() {
    return Math.max(1, this.canvas.clientWidth - GUTTER);
  }

  /** @type {(from: number, to: number, height: number) => void} */
  clear(from, to, height) {
    Object.assign(this, { from, to, height, right: GUTTER + this.pixels, hits: [] });
    this.canvas.style.height = `${height}px`;
    this.canvas.width = Math.round(this.right * devicePixelRatio);
    this.canvas.height = Math.round(height * devicePixelRatio);
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = '11px system-ui, sans-serif';
    this.pen.textBaseline = 'middle';
  }

  /** Keeps all later drawing off the labels. */
  clip() {
    this.pen.beginPath();
    this.pen.rect(GUTTER, 0, this.right - GUTTER, this.height);
    this.pen.clip();
  }

  /** @type {(time: number) => number} */
  x(time) {
    return GUTTER + ((time - this.from) / (this.to - this.from)) * (this.right - GUTTER);
  }

  /** @type {(x: number) => number} */
  time(x) {
    return this.from + ((x - GUTTER) / (this.right - GUTTER)) * (this.to - this.from);
  }

  /** @type {(time: number) => number} As `x`, but never far off the canvas. */
  edge(time) {
    return Math.min(Math.max(this.x(time), GUTTER - 4), this.right + 4);
  }

  /** @type {(name: string, x: number, y: number, width: number, height: number, alpha?: number) => void} */
  box(name, x, y, width, height, alpha = 1) {
    this.pen.globalAlpha = alpha;
    this.pen.fillStyle = colour(name);
    this.pen.fillRect(x, y, width, height);
    this.pen.globalAlpha = 1;
  }

  /** @type {(name: string, from: number, to: number, y: number, height: number, least?: number) => void} */
  bar(name, from, to, y, height, least = 0) {
    const left = this.edge(from);
    if (to >= from) this.box(name, left, y, Math.max(this.edge(to) - left, least), height);
  }

  /** @type {(name: string, points: number[][], width?: number) => void} */
  line(name, points, width = 1.5) {
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(x, y);
    Object.assign(this.pen, { strokeStyle: colour(name), lineWidth: width, lineJoin: 'round' });
    this.pen.stroke();
  }

  /** @type {(fill: string, text: string, x: number, y: number, align?: CanvasTextAlign) => void} */
  text(fill, text, x, y, align = 'left') {
    Object.assign(this.pen, { fillStyle: fill, textAlign: align });
    this.pen.fillText(text, x, y);
  }

  /** @type {(text: string, y: number) => void} */
  label(text, y) {
    this.text(colour('faint'), text, GUTTER - 8, y, 'right');
  }

  /** @type {(from: number, to: number, top: number, height: number, tell: () => string) => void} */
  hit(from, to, top, height, tell) {
    this.hits.push({ left: this.edge(from) - 3, right: this.edge(to) + 3, top, bottom: top + height, tell });
  }

  /** @param {number} y The middle of the labels. */
  axis(y) {
    const step = roundStep(((this.to - this.from) * 90) / (this.right - GUTTER));
    const [unit, name] = this.to >= 1e7 || step >= 1e5 ? [1e6, 's'] : [1e3, 'ms'];
    const decimals = Math.max(0, Math.ceil(-Math.log10(step / unit) - 1e-9));
    const first = Math.max(0, Math.ceil(this.from / step));
    for (let index = 0; index < 100 && (first + index) * step <= this.to; index++) {
      const time = (first + index) * step;
      const text = `${(time / unit).toFixed(decimals)} ${name}`;
      const x = Math.round(this.x(time));
      this.box('faint', x, y - 6, 1, 13, 0.5);
      if (x + 4 + this.pen.measureText(text).width < this.right) this.text(colour('faint'), text, x + 4, y);
    }
  }
}
