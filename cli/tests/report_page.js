// Appended to a page by report_page.rs: uses it as a person would, and leaves what it saw as JSON.
addEventListener('load', () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const [timeline] = all('.timeline');
  const pixelsOf = (canvas) => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
  const painted = (canvas) => {
    const present = new Set(new Uint32Array(pixelsOf(canvas).buffer));
    return ['acquired', 'queued', 'shown', 'dropped', 'torn', 'error'].filter((name) => {
      const [red, green, blue] = colour(name).match(/\w\w/g).map((hex) => parseInt(hex, 16));
      return present.has(new Uint32Array(new Uint8Array([red, green, blue, 255]).buffer)[0]);
    });
  };
  const at = (time, y) => {
    const { left, top } = timeline.getBoundingClientRect();
    return { clientX: left + panels[0].timeline.x(time), clientY: top + y };
  };
  const spans = () => panels.map(({ timeline: chart }) => Math.round(chart.to - chart.from));

  const seen = { timelines: all('.timeline').map(painted), plots: all('.frame-time, .latency').map(painted) };
  timeline.dispatchEvent(new PointerEvent('pointermove', at(50000, TOP.screen + 5)));
  seen.tip = find('#tip').hidden ? null : find('#tip').textContent;
  seen.whole = spans();
  const before = timeline.toDataURL();
  timeline.dispatchEvent(new WheelEvent('wheel', { ...at(50000, 50), deltaY: -600 }));
  seen.zoomed = spans();
  seen.redrawn = timeline.toDataURL() !== before;
  const from = panels[0].timeline.from;
  timeline.dispatchEvent(new PointerEvent('pointerdown', at(50000, 50)));
  timeline.dispatchEvent(new PointerEvent('pointermove', at(52000, 50)));
  timeline.dispatchEvent(new PointerEvent('pointerup'));
  seen.panned = Math.round(panels[0].timeline.from - from);
  all('.places button, .causes button, .captures button, #zoom-all').reverse().forEach((button) => button.click());
  seen.reset = spans();
  seen.thumbnails = all('.captures button').map((button) => find('img', button)?.naturalWidth ?? null);
  seen.tops = all('.timeline').map((canvas) => Math.round(canvas.getBoundingClientRect().top));
  seen.text = document.body.innerText;
  seen.injected = all('#injected').length;
  panels[0].chooser.selectedIndex = panels[0].chooser.length - 1;
  panels[0].chooser.dispatchEvent(new Event('change'));
  seen.chosen = panels[0].scene.frames.length;
  const hex = [...new TextEncoder().encode(JSON.stringify(seen))].map((byte) => byte.toString(16).padStart(2, '0'));
  document.body.dataset.seen = hex.join('');
});
