// The page's data. Every time is in microseconds, and NaN stands for "did not happen".

/**
 * @typedef {[number, number] | null} Extremes
 * @typedef {{from: number, to: number, first: number, last: number, count: number, shown: number,
 *   dropped: number, torn: number, missed: number, frameTime: Extremes, screenTime: Extremes,
 *   latency: Extremes, rows: string | null, frames?: Frame[]}} Block
 * @typedef {{from: number, to: number, count: number, frame: number, note: string}} Run
 * @typedef {{kind: string, label: string, runs: Run[]}} Series
 * @typedef {{since: number, phase: number, period: number}} Grid
 * @typedef {{frame: number, file: string, png: string | null}} Thumbnail
 * @typedef {{name: string, images: number, end: number, grids: Grid[], series: Series[],
 *   blocks: Block[], thumbnails: Thumbnail[]}} Surface
 * @typedef {{label: string, value: number | null, decimals: number, alarm: string | null}} Tile
 * @typedef {{name: string, missed: number, figures: string, surface: number, at: number}} Cause
 * @typedef {{name: string, tiles: Tile[], causes: Cause[], advice: string[],
 *   rows: [string, string[]][], stuck: string | null,
 *   wordings: string[][], captures: number, marksLeftOut: number, surfaces: Surface[]}} Trace
 * @typedef {{number: number, swapchain: number, image: number, wording: number, from: number,
 *   acquired: number, presented: number, ready: number, settled: number, released: number,
 *   replaced: number, to: number, frameTime: number, screenTime: number, latency: number,
 *   missed: number, scanline: number, fate: 'shown' | 'dropped' | 'queued'}} Frame
 * @typedef {{surface: Surface, from: number, to: number, frames: Frame[], blocks: Block[]}} Scene
 *   What lies between two times: single frames, and blocks that are drawn from their totals.
 */

/** @type {(value: number, fallback: number) => number} */
const or = (value, fallback) => (Number.isNaN(value) ? fallback : value);

/**
 * Reads the rows that `write_row` in `blocks.rs` wrote.
 * @param {Block} block
 * @returns {Frame[]}
 */
function decodeFrames(block) {
  block.frames ??= (block.rows?.split(';') ?? []).map((row) => {
    const [number, swapchain, image, wording, presented, frameTime, held, waited, toReady = NaN,
      toSettled = NaN, toReleased = NaN, latency = NaN, screenTime = NaN, toReplaced = NaN,
      missed = NaN, scanline = NaN] = row.split(',').map(parseFloat);
    const fate = latency >= 0 ? 'shown' : toSettled >= 0 ? 'dropped' : 'queued';
    const acquired = presented - held;
    const settled = or(presented + toSettled, block.to);
    const released = or(presented + toReleased, block.to);
    const replaced = or(presented + toReplaced, block.to);
    return {
      number, swapchain, image, wording, acquired, presented, settled, released, replaced, fate,
      latency, screenTime, scanline,
      frameTime: frameTime ?? NaN,
      missed: or(missed, 0),
      from: or(acquired - waited, presented),
      ready: Math.min(or(presented + toReady, settled), settled),
      to: fate === 'shown' ? Math.max(settled, released, replaced) : settled,
    };
  });
  return block.frames;
}

/**
 * @param {Surface} surface
 * @param {number} from
 * @param {number} to
 * @param {number} pixels The chart's width. A block narrower than two of them is not opened.
 * @returns {Scene}
 */
function sceneOf(surface, from, to, pixels) {
  /** @type {Scene} */
  const scene = { surface, from, to, frames: [], blocks: [] };
  for (const block of surface.blocks) {
    if (block.to < from || block.from > to) continue;
    const narrow = (block.to - block.from) * pixels < 2 * (to - from) && surface.blocks.length > 100;
    if (block.rows === null || narrow) scene.blocks.push(block);
    else scene.frames.push(...decodeFrames(block).filter((it) => it.to >= from && it.from <= to));
  }
  return scene;
}

/**
 * The times of a surface's first and last frame or mark.
 * @param {Surface} surface
 * @returns {[number, number]}
 */
function extentOf(surface) {
  const spans = [...surface.blocks, ...surface.series.flatMap((series) => series.runs)];
  const from = spans.reduce((least, span) => Math.min(least, span.from), surface.end);
  return [from, spans.reduce((most, span) => Math.max(most, span.to), from + 1000)];
}

/** @type {(surface: Surface) => number} */
const frameCount = (surface) => surface.blocks.reduce((sum, block) => sum + block.count, 0);

/** @type {(surface: Surface, time: number) => Grid | undefined} */
const gridAt = (surface, time) => surface.grids.findLast((it) => it.since <= time) ?? surface.grids[0];

/**
 * @param {Surface} surface
 * @param {number} count
 * @returns {Frame[]} Those with the longest frame times, longest first.
 */
function longestFrames(surface, count) {
  return surface.blocks
    .filter((block) => block.rows !== null)
    .sort((a, b) => (b.frameTime?.[1] ?? 0) - (a.frameTime?.[1] ?? 0))
    .slice(0, count)
    .flatMap(decodeFrames)
    .filter((frame) => frame.frameTime > 0)
    .sort((a, b) => b.frameTime - a.frameTime)
    .slice(0, count);
}

/** @type {(count: number) => string} */
const grouped = (count) => count.toLocaleString('en-GB');

/** @type {(span: number) => string} */
const duration = (span) => (span >= 1e7 ? `${(span / 1e6).toFixed(2)} s` : `${(span / 1e3).toFixed(2)} ms`);

/**
 * @param {Frame} frame
 * @param {Trace} trace
 * @returns {string}
 */
function describeFrame(frame, trace) {
  const [mode, result, reason, late] = trace.wordings[frame.wording] ?? [];
  const lines = [
    `Frame ${frame.number}: ${frame.fate}${reason ? ` (${reason})` : ''}`,
    `image ${frame.image} of swapchain ${frame.swapchain}, ${mode}, ${result}`,
    `presented at ${duration(frame.presented)}`,
    frame.frameTime >= 0 && `${duration(frame.frameTime)} after the frame before`,
    frame.acquired >= 0 && `waited ${duration(frame.acquired - frame.from)} to acquire`,
    frame.acquired >= 0 && `held by the application for ${duration(frame.presented - frame.acquired)}`,
    `rendering for ${duration(frame.ready - frame.presented)} more`,
    `queued for ${duration(frame.settled - frame.ready)}`,
    frame.fate === 'shown' && `latency ${duration(frame.latency)}`,
    frame.fate === 'shown' && `on screen for ${duration(frame.replaced - frame.settled)}`,
    frame.missed > 0 && `vblanks missed before it: ${frame.missed}`,
    late && `cause: ${late}`,
    frame.scanline >= 0 && `tore at scanline ${frame.scanline}`,
  ];
  return lines.filter(Boolean).join('\n');
}

/** @type {(block: Block) => string} */
function describeBlock(block) {
  const lines = [
    `Frames ${block.first} to ${block.last}`,
    `${block.shown} shown, ${block.dropped} dropped, ${block.torn} torn, ${block.missed} vblanks missed`,
    block.frameTime && `frame time ${block.frameTime.map(duration).join(' to ')}`,
    block.latency && `latency ${block.latency.map(duration).join(' to ')}`,
    block.rows === null && `To see each: softswap report --frames ${block.first}-${block.last}`,
  ];
  return lines.filter(Boolean).join('\n');
}

/** @type {(series: Series, run: Run) => string} */
function describeRun(series, run) {
  const repeats = run.count > 1 ? `${grouped(run.count)} times until ${duration(run.to)}, first ` : '';
  return `${series.label}\n${repeats}at ${duration(run.from)}, frame ${run.frame}\n${run.note}`.trim();
}
