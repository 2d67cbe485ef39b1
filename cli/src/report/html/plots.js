// Plots against time. However many frames share a pixel, their extremes are drawn.

const PLOT_HEIGHT = 116;
const OVERVIEW_HEIGHT = 30;

/** @typedef {{field: 'frameTime' | 'screenTime' | 'latency', at: 'presented' | 'settled', colour: string}} Curve */

/** @type {Curve[]} */
const FRAME_TIME = [
  { field: 'screenTime', at: 'settled', colour: 'shown' },
  { field: 'frameTime', at: 'presented', colour: 'acquired' },
];
/** @type {Curve[]} */
const LATENCY = [{ field: 'latency', at: 'settled', colour: 'queued' }];

/** @type {(scenes: Scene[], curves: Curve[]) => number} The largest value in any of the scenes. */
function peakOf(scenes, curves) {
  let peak = 10;
  for (const { frames, blocks } of scenes) {
    for (const { field } of curves) {
      for (const frame of frames) if (frame[field] > peak) peak = frame[field];
      for (const block of blocks) peak = Math.max(peak, block[field]?.[1] ?? 0);
    }
  }
  return peak;
}

/** @type {(chart: Chart, scene: Scene, curves: Curve[], peak: number) => void} */
function drawPlot(chart, scene, curves, peak) {
  chart.clear(scene.from, scene.to, PLOT_HEIGHT);
  const step = roundStep(peak / 4);
  const steps = Math.ceil((peak * 1.02) / step);
  const y = (/** @type {number} */ value) => 7 + (PLOT_HEIGHT - 29) * (1 - value / (steps * step));
  for (let index = 0; index <= steps; index++) {
    const value = index * step;
    chart.label(step >= 1e6 ? `${value / 1e6} s` : `${+(value / 1e3).toPrecision(6)} ms`, y(value));
    chart.box('rule', GUTTER, Math.round(y(value)), chart.right, 1, index ? 0.6 : 1);
  }
  chart.clip();
  chart.axis(PLOT_HEIGHT - 8);
  for (const curve of curves) {
    if (scene.frames.length > chart.pixels || scene.blocks.length > 0) {
      drawExtremes(chart, scene, curve, y);
      continue;
    }
    const frames = scene.frames.filter((frame) => frame[curve.field] >= 0);
    const points = frames.map((frame) => [chart.x(frame[curve.at]), y(frame[curve.field])]);
    chart.line(curve.colour, points);
    if (points.length * 8 > chart.pixels) continue;
    for (const [left, top] of points) chart.box(curve.colour, left - 2, top - 2, 4, 4);
  }
}

/** @type {(chart: Chart, scene: Scene, curve: Curve, y: (value: number) => number) => void} */
function drawExtremes(chart, scene, curve, y) {
  const least = new Float64Array(chart.pixels).fill(Infinity);
  const most = new Float64Array(chart.pixels).fill(-1);
  /** @type {(from: number, to: number, low: number, high: number) => void} */
  const add = (from, to, low, high) => {
    const last = Math.min(chart.x(to) - GUTTER, least.length - 1);
    for (let column = Math.max(0, Math.floor(chart.x(from) - GUTTER)); column <= last; column++) {
      least[column] = Math.min(least[column], low);
      most[column] = Math.max(most[column], high);
    }
  };
  for (const frame of scene.frames) {
    const value = frame[curve.field];
    if (value >= 0) add(frame[curve.at], frame[curve.at], value, value);
  }
  for (const block of scene.blocks) {
    const extremes = block[curve.field];
    if (extremes) add(block.from, block.to, ...extremes);
  }
  // Joining each column to the one before keeps a lone spike from being a lone dot.
  most.forEach((high, column) => {
    if (high < 0) return;
    const low = most[column - 1] >= 0 ? Math.min(least[column], most[column - 1]) : least[column];
    chart.box(curve.colour, GUTTER + column, y(high) - 0.75, 1, y(low) - y(high) + 1.5, 0.85);
  });
}

/**
 * The whole trace's frame times and marks, with the part in view framed.
 * @type {(chart: Chart, whole: Scene, view: Scene) => void}
 */
function drawOverview(chart, whole, view) {
  chart.clear(whole.from, whole.to, OVERVIEW_HEIGHT);
  chart.label('overview', OVERVIEW_HEIGHT / 2);
  chart.clip();
  chart.box('band', GUTTER, 0, chart.right, OVERVIEW_HEIGHT);
  const peak = peakOf([whole], FRAME_TIME.slice(1));
  const heights = new Float32Array(chart.pixels);
  /** @type {(from: number, to: number, value: number) => void} */
  const raise = (from, to, value) => {
    const last = Math.min(chart.x(to) - GUTTER, heights.length - 1);
    for (let column = Math.max(0, Math.floor(chart.x(from) - GUTTER)); column <= last; column++) {
      heights[column] = Math.max(heights[column], Math.sqrt(value / peak) * (OVERVIEW_HEIGHT - 6));
    }
  };
  for (const frame of whole.frames) raise(frame.presented - frame.frameTime, frame.presented, frame.frameTime);
  for (const block of whole.blocks) raise(block.from, block.to, block.frameTime?.[1] ?? 0);
  heights.forEach((height, column) => chart.box('waiting', GUTTER + column, OVERVIEW_HEIGHT - height, 1, height));
  for (const { kind, runs } of whole.surface.series) {
    for (const run of runs) chart.bar(kind, run.from, run.to, 1, 5, 2);
  }
  const left = chart.edge(view.from);
  const width = Math.max(chart.edge(view.to) - left, 2);
  chart.box('acquired', left, 0, width, OVERVIEW_HEIGHT, 0.12);
  Object.assign(chart.pen, { strokeStyle: colour('acquired'), lineWidth: 1 });
  chart.pen.strokeRect(left + 0.5, 0.5, width - 1, OVERVIEW_HEIGHT - 1);
}
