// The timeline: vblanks, the screen, the wait to acquire, a lane for each image, and marks.

const LANE = 26;
const BAR = 18;
const MOST_IMAGE_LANES = 64;
/** The top of each lane's bars. */
const TOP = { vblanks: 22, screen: 42, acquire: 42 + LANE, images: 42 + 2 * LANE };
/** Bars are light in both colour schemes. */
const ON_BAR = '#10151d';
const MARK_LANES = [
  { name: 'results', kinds: ['problem', 'error', 'status'] },
  { name: 'events', kinds: ['event'] },
  { name: 'swapchain', kinds: ['swapchain'] },
];

/** @type {(frame: Frame) => [string, number, number][]} The colour and span of each state. */
const statesOf = (frame) => [
  ['acquired', frame.acquired, frame.presented],
  ['rendering', frame.presented, frame.ready],
  [frame.fate === 'dropped' ? 'dropped' : 'queued', frame.ready, frame.settled],
  ['shown', frame.settled, frame.fate === 'shown' ? frame.released : NaN],
];

/** @type {(frame: Frame) => number} */
const imageTop = (frame) => TOP.images + Math.min(frame.image, MOST_IMAGE_LANES - 1) * LANE;

/**
 * @param {Chart} chart
 * @param {Scene} scene
 * @param {Trace} trace
 */
function drawTimeline(chart, scene, trace) {
  const images = Math.min(scene.surface.images, MOST_IMAGE_LANES);
  const imageNames = Array.from({ length: images }, (_, image) => `image ${image}`);
  const lanes = ['screen', 'acquire', ...imageNames, ...MARK_LANES.map((lane) => lane.name)];
  const marksTop = TOP.images + images * LANE;
  chart.clear(scene.from, scene.to, TOP.screen + lanes.length * LANE - 4);
  chart.label('vblanks', TOP.vblanks + 6);
  lanes.forEach((name, index) => {
    const top = TOP.screen + index * LANE;
    chart.label(name, top + BAR / 2);
    chart.box('band', GUTTER, top - 2, chart.right, BAR + 4);
  });
  chart.clip();
  chart.axis(8);
  drawVblanks(chart, scene.surface);
  drawBlocks(chart, scene.blocks, marksTop - TOP.acquire - (LANE - BAR));
  if (scene.frames.length * 2 > chart.pixels) drawCrowd(chart, scene.frames);
  else drawFrames(chart, scene.frames, trace);
  drawMissed(chart, scene);
  MARK_LANES.forEach(({ kinds }, index) => {
    const series = scene.surface.series.filter((it) => kinds.includes(it.kind));
    drawMarks(chart, series, marksTop + index * LANE);
  });
}

/** @type {(chart: Chart, surface: Surface) => void} */
function drawVblanks(chart, surface) {
  surface.grids.forEach(({ since, phase, period }, index) => {
    const from = Math.max(chart.from, index > 0 ? since : 0);
    const to = Math.min(chart.to, surface.grids[index + 1]?.since ?? surface.end);
    const spacing = chart.x(chart.from + period) - GUTTER;
    if (spacing < 3) return chart.bar('rule', from, to, TOP.vblanks + 3, 6);
    const first = Math.ceil((from - phase) / period);
    for (let step = 0; step < chart.right && phase + (first + step) * period <= to; step++) {
      const x = Math.round(chart.x(phase + (first + step) * period) - 0.5);
      chart.box('faint', x, TOP.vblanks + 1, 1, 10, 0.7);
      if (spacing >= 10) chart.box('rule', x, TOP.vblanks + 11, 1, chart.height);
    }
  });
}

/** @type {(chart: Chart, scene: Scene) => void} */
function drawMissed(chart, scene) {
  for (const frame of scene.frames.filter((it) => it.missed > 0)) {
    const grid = gridAt(scene.surface, frame.settled);
    if (!grid) continue;
    // A frame that tore missed the last vblank too.
    const last = Math.floor((frame.settled - grid.phase + 1) / grid.period) + (frame.scanline >= 0 ? 1 : 0);
    const time = (/** @type {number} */ back) => grid.phase + (last - back) * grid.period;
    if (frame.missed > chart.right || chart.x(time(0)) - chart.x(time(1)) < 4) {
      chart.bar('error', time(frame.missed), time(1), TOP.vblanks - 1, 14, 2);
      continue;
    }
    for (let back = 1; back <= frame.missed; back++) {
      chart.box('error', Math.round(chart.x(time(back)) - 1.5), TOP.vblanks - 1, 3, 14);
    }
  }
}

/** @type {(chart: Chart, frames: Frame[], trace: Trace) => void} */
function drawFrames(chart, frames, trace) {
  /** @type {(frame: Frame, from: number, to: number, top: number) => void} */
  const number = (frame, from, to, top) => {
    const [left, right, text] = [chart.edge(from), chart.edge(to), String(frame.number)];
    if (right - left > 7 * text.length + 2) chart.text(ON_BAR, text, (left + right) / 2, top + 9.5, 'center');
  };
  /** @type {Map<number, Frame>} */
  const latest = new Map();
  for (const frame of frames) {
    const tell = () => describeFrame(frame, trace);
    const start = or(frame.acquired, frame.presented);
    // A new swapchain's image shares a lane with the old one's, which may still be in use.
    const before = latest.get(frame.image);
    const isShared = before && before.swapchain !== frame.swapchain && before.released > start;
    const inset = isShared ? BAR / 2 : 0;
    latest.set(frame.image, frame);
    const top = imageTop(frame);
    const states = statesOf(frame).filter(([, from, to]) => to >= from);
    for (const [name, from, to] of states) chart.bar(name, from, to, top + inset, BAR - inset);
    const [, from, to] = states.reduce((a, b) => (b[2] - b[1] > a[2] - a[1] ? b : a));
    if (!inset) number(frame, from, to, top);
    chart.hit(start, frame.to, top, BAR, tell);

    chart.bar('waiting', frame.from, frame.acquired, TOP.acquire, BAR);
    if (chart.x(frame.acquired) - chart.x(frame.from) > 4) {
      chart.box('card', chart.x(frame.from), TOP.acquire, 1, BAR);
    }
    chart.hit(frame.from, start, TOP.acquire, BAR, tell);
    if (frame.fate !== 'shown') continue;
    chart.bar('shown', frame.settled, frame.replaced, TOP.screen, BAR);
    if (chart.x(frame.replaced) - chart.x(frame.settled) > 3) {
      chart.box('card', Math.round(chart.x(frame.settled) - 0.5), TOP.screen, 1, BAR);
    }
    number(frame, frame.settled, frame.replaced, TOP.screen);
    chart.hit(frame.settled, frame.replaced, TOP.screen, BAR, tell);
  }
  const size = frames.length * 8 > chart.pixels ? 1.5 : 3;
  for (const frame of frames) {
    const x = chart.x(frame.settled);
    if (frame.fate === 'dropped') {
      const y = imageTop(frame) + BAR / 2;
      chart.bar('dropped', frame.settled, frame.settled, imageTop(frame), BAR, 1.5);
      chart.line('ink', [[x - size, y - size], [x + size, y + size], [x, y], [x - size, y + size], [x + size, y - size]], 1.2);
    } else if (frame.scanline >= 0) {
      const zigzag = [1, -1, 1, -1].map((side, step) => [x + side * size, TOP.screen - 2 + step * 7.3]);
      chart.line('torn', zigzag, size * 0.7);
    }
  }
}

/**
 * Too many frames to tell apart: each column shows the share of its time spent in each state.
 * @type {(chart: Chart, frames: Frame[]) => void}
 */
function drawCrowd(chart, frames) {
  const order = ['waiting', 'acquired', 'rendering', 'queued', 'dropped', 'shown'];
  const width = Math.min(8, Math.max(1, Math.round((12 * chart.pixels) / frames.length)));
  const columns = Math.ceil(chart.pixels / width);
  /** @type {Map<number, Float32Array>} By the lane's top. */
  const shares = new Map();
  /** @type {(top: number, name: string, from: number, to: number) => void} */
  const add = (top, name, from, to) => {
    const lane = shares.get(top) ?? new Float32Array(columns * order.length);
    shares.set(top, lane);
    const left = Math.max(0, (chart.x(from) - GUTTER) / width);
    const right = Math.min(columns, (chart.x(to) - GUTTER) / width);
    for (let column = Math.floor(left); column < right; column++) {
      lane[column * order.length + order.indexOf(name)] += Math.min(right, column + 1) - Math.max(left, column);
    }
  };
  for (const frame of frames) {
    for (const [name, from, to] of statesOf(frame)) add(imageTop(frame), name, from, to);
    add(TOP.acquire, 'waiting', frame.from, frame.acquired);
    if (frame.fate === 'shown') add(TOP.screen, 'shown', frame.settled, frame.replaced);
  }
  for (const [top, lane] of shares) {
    let y = top;
    lane.forEach((share, index) => {
      if (index % order.length === 0) y = top;
      const height = Math.min(share * BAR, top + BAR - y);
      const x = GUTTER + Math.floor(index / order.length) * width;
      if (height > 0) chart.box(order[index % order.length], x, y, width, height);
      y += Math.max(height, 0);
    });
  }
  /** @type {(name: string, top: number, chosen: (frame: Frame) => boolean) => void} */
  const stripe = (name, top, chosen) => {
    const places = new Set(frames.filter(chosen).map((frame) => Math.floor(chart.x(frame.settled))));
    for (const x of places) chart.box(name, x, top, 1, 6);
  };
  stripe('torn', TOP.screen, (frame) => frame.scanline >= 0);
  stripe('dropped', TOP.screen + BAR - 6, (frame) => frame.fate === 'dropped');
}

/**
 * Blocks known by their totals alone. Darker ones open when zoomed.
 * @type {(chart: Chart, blocks: Block[], height: number) => void}
 */
function drawBlocks(chart, blocks, height) {
  /** @type {[string, number, number, (block: Block) => boolean][]} Later ones lie on top. */
  const layers = [
    ['rule', TOP.acquire, height, (block) => block.rows === null],
    ['waiting', TOP.acquire, height, (block) => block.rows !== null],
    ['shown', TOP.screen, BAR, (block) => block.shown > 0],
    ['torn', TOP.screen, 6, (block) => block.torn > 0],
    ['dropped', TOP.screen + BAR - 6, 6, (block) => block.dropped > 0],
    ['error', TOP.vblanks - 1, 14, (block) => block.missed > 0],
  ];
  for (const [name, top, size, chosen] of layers) {
    for (const block of blocks.filter(chosen)) {
      const left = Math.floor(chart.edge(block.from));
      chart.box(name, left, top, Math.ceil(chart.edge(block.to)) - left, size);
    }
  }
}

/** @type {(chart: Chart, allSeries: Series[], top: number) => void} */
function drawMarks(chart, allSeries, top) {
  const marks = allSeries
    .flatMap((series) => series.runs.map((run) => ({ series, run })))
    .filter(({ run }) => run.to >= chart.from && run.from <= chart.to)
    .sort((a, b) => a.run.from - b.run.from);
  /** @type {(typeof marks)[]} Marks too close to label apart. */
  const clusters = [];
  for (const mark of marks) {
    const { series, run } = mark;
    const left = chart.edge(run.from);
    chart.box(series.kind, left, top, chart.edge(run.to) - left, BAR, 0.18);
    chart.box(series.kind, Math.round(left) - 1, top, 2, BAR);
    chart.hit(run.from, run.to, top, BAR, () => describeRun(series, run));
    const cluster = clusters.at(-1);
    if (cluster && left - chart.edge(cluster[0].run.from) < 12) cluster.push(mark);
    else clusters.push([mark]);
  }
  const widthOf = (/** @type {string} */ text) => chart.pen.measureText(text).width;
  let taken = GUTTER;
  clusters.forEach((cluster, index) => {
    const names = cluster.map(({ series, run }) => shortName(series) + (run.count > 1 ? ` ×${run.count}` : ''));
    const whole = [...new Set(names)].join(', ').slice(0, 120);
    const [first, next] = [chart.edge(cluster[0].run.from), clusters[index + 1]];
    const after = Math.max(chart.edge(cluster[cluster.length - 1].run.from), GUTTER) + 5;
    const room = (next ? chart.edge(next[0].run.from) : chart.right) - after - 4;
    const goesBefore = widthOf(whole) > room && widthOf(whole) + 16 < first - taken;
    let text = whole;
    while (!goesBefore && text && widthOf(text) > room) {
      text = text.length > 4 && room > 24 ? `${text.slice(0, -2)}…` : '';
    }
    const left = goesBefore ? first - 5 - widthOf(text) : after;
    taken = Math.max(after, left + widthOf(text));
    chart.text(colour(cluster[0].series.kind), text, left, top + 9.5);
    const tell = () => cluster.slice(0, 5).map(({ series, run }) => describeRun(series, run)).join('\n\n');
    chart.hit(chart.time(Math.min(first, left)), chart.time(taken), top, BAR, tell);
  });
}

/** @type {(series: Series) => string} */
const shortName = (series) => series.label.replace(/^VK_(ERROR_)?|_(KHR|EXT)$/g, '');
