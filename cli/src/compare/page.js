/**
 * Gives a pair's pictures one scale, so that a difference in size shows.
 * @param {HTMLElement} pictures
 */
function scaleTogether(pictures) {
  const images = [...pictures.querySelectorAll('img')];
  const widths = images.map(image => Number(image.getAttribute('width')));
  images.forEach((image, index) => {
    image.style.setProperty('--width', `${widths[index]}px`);
    image.style.setProperty('--share', `${100 * widths[index] / Math.max(...widths)}%`);
  });
}

/**
 * Lays the new picture over the golden one. It is made here so that the file holds each only once.
 * @param {HTMLElement} pictures
 */
function addSlider(pictures) {
  const images = pictures.querySelectorAll('.golden img, .new img');
  if (images.length < 2) return;
  const figure = document.getElementById('slider').content.cloneNode(true);
  const stack = figure.querySelector('.stack');
  const input = stack.querySelector('input');
  for (const image of images) {
    stack.insertBefore(document.createElement('div'), input).append(image.cloneNode());
  }
  input.addEventListener('input', () => stack.style.setProperty('--split', `${input.value}%`));
  pictures.append(figure);
}

/** @param {HTMLElement} pictures */
function scrollTogether(pictures) {
  const frames = [...pictures.querySelectorAll('.frame')];
  for (const frame of frames) {
    frame.addEventListener('scroll', () => {
      // The others' scrolling is only the echo of this.
      if (!frame.matches(':hover, :focus-within')) return;
      for (const other of frames.filter(other => other !== frame)) {
        other.scrollTo(frame.scrollLeft, frame.scrollTop);
      }
    });
  }
}

for (const pictures of document.querySelectorAll('.pictures')) {
  scaleTogether(pictures);
  addSlider(pictures);
  scrollTogether(pictures);
}
document.getElementById('zoom').addEventListener('change', ({ target }) => {
  document.body.classList.toggle('zoomed', target.value !== '');
  document.body.style.setProperty('--zoom', target.value);
});
