// The view that all panels share, and the input that moves it.

const NARROWEST_VIEW = 50;

/** @type {Trace[]} */
const traces = JSON.parse(find('#traces').textContent);
const panels = traces.map((trace) => new Panel(trace, (panel, from, to) => look(from - panel.origin, to - panel.origin)));
/** Both are counted from each panel's origin. */
let limits = { from: 0, to: 1 };
let view = limits;
let addressTimer = 0;

function draw() {
  for (const panel of panels) {
    panel.scene = sceneOf(panel.surface, panel.origin + view.from, panel.origin + view.to, panel.timeline.pixels);
  }
  const scenes = panels.map((panel) => panel.scene);
  for (const panel of panels) {
    drawOverview(panel.overview, panel.whole, panel.scene);
    drawTimeline(panel.timeline, panel.scene, panel.trace);
    drawPlot(panel.frameTime, panel.scene, FRAME_TIME, peakOf(scenes, FRAME_TIME));
    drawPlot(panel.latency, panel.scene, LATENCY, peakOf(scenes, LATENCY));
  }
}

/** @type {(from: number, to: number) => void} */
function look(from, to) {
  const span = Math.min(Math.max(to - from, NARROWEST_VIEW), limits.to - limits.from);
  const start = Math.min(Math.max(from, limits.from), limits.to - span);
  view = { from: start, to: start + span };
  find('#tip').hidden = true;
  draw();
  // Browsers limit how often the address may change.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => {
    const [first, last] = [view.from, view.to].map((time) => (Math.max(0, time + panels[0].origin) / 1e3).toFixed(2));
    history.replaceState(null, '', span < limits.to - limits.from ? `#${first}-${last}` : '#');
  }, 300);
}

/** @type {(factor: number, about?: number) => void} */
function zoom(factor, about = (view.from + view.to) / 2) {
  const scale = Math.max(factor, NARROWEST_VIEW / (view.to - view.from));
  look(about - (about - view.from) * scale, about + (view.to - about) * scale);
}

/** @type {(share: number) => void} */
function pan(share) {
  const shift = share * (view.to - view.from);
  look(view.from + shift, view.to + shift);
}

/** Sets the limits for the chosen surfaces, and looks at all that lies within them. */
function fit() {
  const times = panels.flatMap((panel) => extentOf(panel.surface).map((time) => time - panel.origin));
  const [from, to] = [Math.min(...times), Math.max(...times)];
  limits = { from: from - (to - from) / 200, to: to + (to - from) / 200 };
  for (const panel of panels) {
    panel.whole = sceneOf(panel.surface, panel.origin + limits.from, panel.origin + limits.to, 100);
  }
  look(limits.from, limits.to);
}

/** An address that ends in `#200-450` shows those milliseconds of the first trace. */
function followAddress() {
  const [from, to] = location.hash.slice(1).split('-').map((ms) => parseFloat(ms) * 1e3 - panels[0].origin);
  if (from < to) look(from, to);
}

/** @type {(text: string | undefined, event: PointerEvent) => void} */
function showTip(text, { clientX, clientY }) {
  /** @type {HTMLElement} */
  const tip = Object.assign(find('#tip'), { hidden: !text, textContent: text });
  tip.style.left = '0';
  const { width, height } = tip.getBoundingClientRect();
  tip.style.left = `${Math.max(0, clientX + width + 36 > innerWidth ? clientX - width - 14 : clientX + 14)}px`;
  tip.style.top = `${Math.max(0, Math.min(clientY + 14, innerHeight - height - 8))}px`;
}

/** @type {(panel: Panel, chart: Chart) => void} */
function listen(panel, chart) {
  const { canvas } = chart;
  const across = (/** @type {MouseEvent} */ event) => event.clientX - canvas.getBoundingClientRect().left;
  const timeAt = (/** @type {number} */ x) => chart.time(x) - panel.origin;
  /** @type {number | undefined} Where the drag began, or for a pan where it last was. */
  let grip;
  canvas.addEventListener('wheel', (event) => {
    if (across(event) < GUTTER) return;
    event.preventDefault();
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((event.deltaX * unit) / chart.pixels);
    else zoom(Math.exp((event.deltaY * unit) / 400), chart === panel.overview ? undefined : timeAt(across(event)));
  }, { passive: false });
  canvas.ondblclick = (event) => zoom(0.2, timeAt(across(event)));
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    grip = across(event);
    if (event.isTrusted) canvas.setPointerCapture(event.pointerId);
    if (chart === panel.overview) pan((timeAt(grip) - (view.from + view.to) / 2) / (view.to - view.from));
  };
  canvas.onpointerup = canvas.onpointercancel = () => (grip = undefined);
  canvas.onpointerleave = (event) => showTip(undefined, event);
  canvas.onpointermove = (event) => {
    const x = across(event);
    if (grip === undefined) {
      const y = event.clientY - canvas.getBoundingClientRect().top;
      showTip(chart !== panel.overview && x >= GUTTER ? panel.tell(chart, x, y) : undefined, event);
    } else if (chart !== panel.overview) {
      pan((grip - x) / chart.pixels);
      grip = x;
    } else if (Math.abs(x - grip) > 2) {
      look(timeAt(Math.min(x, grip)), timeAt(Math.max(x, grip)));
    }
  };
}

/** @type {Record<string, () => void>} */
const KEYS = {
  '+': () => zoom(0.5),
  '=': () => zoom(0.5),
  '-': () => zoom(2),
  '0': () => look(limits.from, limits.to),
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
};

function start() {
  document.title = `${traces.map((trace) => trace.name).join(' and ')}: softswap report`;
  /** @type {HTMLElement} */
  const main = find('main');
  main.append(...panels.map((panel) => panel.root));
  main.classList.toggle('beside', panels.length > 1);
  main.classList.toggle('no-captures', traces.every((trace) => trace.captures === 0));
  for (const panel of panels) {
    for (const chart of [panel.overview, panel.timeline, panel.frameTime, panel.latency]) listen(panel, chart);
    panel.chooser.onchange = () => {
      panel.chooseSurface();
      fit();
    };
  }
  find('#stack').hidden = panels.length === 1;
  find('#stack input').onchange = () => {
    main.classList.toggle('beside', !find('#stack input').checked);
    draw();
  };
  find('#zoom-in').onclick = KEYS['+'];
  find('#zoom-out').onclick = KEYS['-'];
  find('#zoom-all').onclick = KEYS['0'];
  addEventListener('keydown', (event) => {
    const taken = event.ctrlKey || event.metaKey || event.altKey || event.target instanceof HTMLSelectElement;
    if (!taken) KEYS[event.key]?.();
  });
  addEventListener('hashchange', followAddress);
  matchMedia('(prefers-color-scheme: dark)').onchange = () => {
    colours.clear();
    draw();
  };
  fit();
  followAddress();
  new ResizeObserver(() => {
    if (panels[0].timeline.right !== GUTTER + panels[0].timeline.pixels) requestAnimationFrame(draw);
  }).observe(main);
}

start();
