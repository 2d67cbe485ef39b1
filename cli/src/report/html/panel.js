// One trace's part of the page.

const MOST_PLACES = 24;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {...(string | Node)} children Strings become text, never markup.
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

/** @type {(selector: string, root?: ParentNode) => any} */
const find = (selector, root = document) => root.querySelector(selector);

class Panel {
  /**
   * @param {Trace} trace
   * @param {(panel: Panel, from: number, to: number) => void} show Asks for a span of its time.
   */
  constructor(trace, show) {
    this.trace = trace;
    this.show = show;
    /** @type {HTMLElement} */
    this.root = find('#panel').content.firstElementChild.cloneNode(true);
    this.overview = new Chart(find('.overview', this.root));
    this.timeline = new Chart(find('.timeline', this.root));
    this.frameTime = new Chart(find('.frame-time', this.root));
    this.latency = new Chart(find('.latency', this.root));
    if (trace.surfaces.length === 0) {
      trace.surfaces.push({ name: 'no surface', images: 0, end: 0, grids: [], series: [], blocks: [], thumbnails: [] });
    }
    this.surface = trace.surfaces.reduce((a, b) => (frameCount(b) > frameCount(a) ? b : a));
    /** The time of the first frame, by which two traces are lined up. */
    this.origin = 0;
    /** @type {Scene} The part in view. */
    this.scene = sceneOf(this.surface, 0, 1, 1);
    /** @type {Scene} */
    this.whole = this.scene;
    /** @type {HTMLSelectElement} */
    this.chooser = find('select', this.root);
    for (const surface of trace.surfaces) {
      this.chooser.add(new Option(`${surface.name}: ${grouped(frameCount(surface))} frames`));
    }
    this.chooser.selectedIndex = trace.surfaces.indexOf(this.surface);
    this.fillSummary();
    this.fillCauses();
    this.chooseSurface();
  }

  fillSummary() {
    const { name, tiles, rows, stuck } = this.trace;
    find('h2', this.root).textContent = name;
    for (const { label, value, decimals, alarm } of tiles) {
      const figure = element('b', value === null ? '–' : decimals ? value.toFixed(decimals) : grouped(value));
      if (alarm && value) figure.style.color = `var(--${alarm})`;
      find('.tiles', this.root).append(element('div', figure, element('span', label)));
    }
    for (const [label, lines] of rows.filter((row) => row[1].length > 0)) {
      find('table', this.root).append(element('tr', element('th', label), element('td', lines.join('\n'))));
    }
    Object.assign(find('.stuck', this.root), { hidden: !stuck, textContent: stuck });
    for (const swatch of this.root.querySelectorAll('i')) swatch.style.background = `var(--${swatch.className})`;
  }

  fillCauses() {
    const { causes, advice } = this.trace;
    const cells = causes.flatMap(({ name, missed, figures, surface, at }) => {
      const button = Object.assign(element('button', name), { title: 'Go to the first' });
      button.onclick = () => {
        this.chooser.selectedIndex = surface;
        this.chooser.dispatchEvent(new Event('change'));
        this.visit(at, at);
      };
      const bar = element('div');
      bar.style.width = `${(100 * missed) / causes[0].missed}%`;
      return [button, bar, element('span', figures)];
    });
    find('.causes', this.root).append(...(cells.length > 0 ? cells : ['No vblank was missed.']));
    find('.advice', this.root).append(...advice.map((text) => element('p', element('b', 'Would help: '), text)));
  }

  chooseSurface() {
    this.surface = this.trace.surfaces[this.chooser.selectedIndex];
    this.origin = this.surface.blocks[0]?.from ?? extentOf(this.surface)[0];
    const bare = this.surface.blocks.reduce((sum, it) => sum + (it.rows === null ? it.count : 0), 0);
    const notes = [
      bare > 0 && `${grouped(bare)} frames, in the paler stretches, are kept only as totals and extremes. ` +
        'softswap report --frames FIRST-LAST shows any of them in full.',
      this.trace.marksLeftOut > 0 && `${grouped(this.trace.marksLeftOut)} marks are left out.`,
    ].filter(Boolean);
    Object.assign(find('.thinned', this.root), { hidden: notes.length === 0, textContent: notes.join(' ') });
    this.fillPlaces();
    this.fillCaptures();
  }

  /** @type {(from: number, to: number) => void} Shows a span with a dozen frames each side. */
  visit(from, to) {
    const block = this.surface.blocks.find((it) => it.to >= from);
    const pace = block ? (block.to - block.from) / block.count : Infinity;
    const margin = Math.max(12 * Math.min(pace, gridAt(this.surface, from)?.period ?? 16667), (to - from) / 4);
    this.show(this, from - margin, to + margin);
    this.timeline.canvas.scrollIntoView({ block: 'center', behavior: 'smooth' });
  }

  fillPlaces() {
    /** @type {(text: string, kind: string, from: number, to: number) => HTMLElement} */
    const place = (text, kind, from, to) => {
      const button = element('button', text);
      button.style.borderLeftColor = `var(--${kind})`;
      button.onclick = () => this.visit(from, to);
      return button;
    };
    const longest = longestFrames(this.surface, 3).map(({ number, frameTime, presented }) =>
      place(`frame ${number} took ${duration(frameTime)}`, 'acquired', presented - frameTime, presented));
    const share = Math.max(1, Math.floor(MOST_PLACES / this.surface.series.length));
    const marks = this.surface.series
      .flatMap((series) => series.runs.slice(0, share).map((run) => ({ series, run })))
      .slice(0, MOST_PLACES)
      .sort((a, b) => a.run.from - b.run.from)
      .map(({ series, run }) => place(`${shortName(series)}, frame ${run.frame}`, series.kind, run.from, run.from));
    find('.places', this.root).replaceChildren(...longest, ...marks);
  }

  fillCaptures() {
    const { thumbnails, blocks } = this.surface;
    const buttons = thumbnails.map(({ frame, file, png }) => {
      const picture = png
        ? Object.assign(element('img'), { src: png, alt: '' })
        : element('em', 'not found');
      const button = Object.assign(element('button', picture, `frame ${frame}`), { title: file });
      button.onclick = () => {
        const block = blocks.find((it) => it.first <= frame && frame <= it.last);
        const own = block && (decodeFrames(block).find((it) => it.number === frame) ?? block);
        if (own) this.visit(own.from, own.to);
      };
      return button;
    });
    find('.captures div', this.root).replaceChildren(...buttons);
    find('.captures .legend', this.root).textContent = `${thumbnails.length} of ${grouped(this.trace.captures)}`;
  }

  /** @type {(chart: Chart, x: number, y: number) => string | undefined} What lies at a point. */
  tell(chart, x, y) {
    const hit = chart.hits.findLast((it) => it.left <= x && x <= it.right && it.top <= y && y <= it.bottom);
    if (hit) return hit.tell();
    const time = chart.time(x);
    const [from, to] = [chart.time(x - 1), chart.time(x + 1)];
    // Where several share the pixel, the slowest is the one that shows.
    const blocks = this.scene.blocks.filter((it) => it.from <= to && from <= it.to);
    blocks.sort((a, b) => (b.frameTime?.[1] ?? 0) - (a.frameTime?.[1] ?? 0));
    if (blocks.length > 0) return describeBlock(blocks[0]);
    const at = chart === this.latency ? 'settled' : 'presented';
    const distance = (/** @type {Frame} */ frame) => Math.max(Math.abs(frame[at] - time), to - time);
    const reach = chart.time(x + (chart === this.timeline ? 2 : 40)) - time;
    const near = this.scene.frames.filter((frame) => distance(frame) <= reach);
    near.sort((a, b) => distance(a) - distance(b) || b.frameTime - a.frameTime);
    return near[0] && describeFrame(near[0], this.trace);
  }
}
