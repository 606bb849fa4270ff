// Moving and zooming in an SVG drawing. Its variable --pixel is the length of a pixel in the drawing's units.
"use strict";

/** A box is [left, top, width, height]. `onZoom` gets the pixels in a unit, which are at most `maxScale`. */
function camera(view, whole, maxScale, onZoom) {
  const DRAG_PIXELS = 4; // a hand that clicks moves less
  let [x, y, scale, fitted, pressed, dragged] = [0, 0, 1, whole, null, false];
  const fitting = ([, , width, height]) =>
    Math.min(view.clientWidth / width, view.clientHeight / height, maxScale / 2);

  function move() {
    const [width, height] = [view.clientWidth / scale, view.clientHeight / scale];
    view.setAttribute("viewBox", [x - width / 2, y - height / 2, width, height].join(" "));
  }

  function zoomTo(wanted) {
    scale = wanted;
    view.style.setProperty("--pixel", `${1 / scale}px`);
    onZoom(scale);
    move();
  }

  function fit(box = whole) {
    [x, y, fitted] = [box[0] + box[2] / 2, box[1] + box[3] / 2, box];
    zoomTo(fitting(box));
  }

  /** The point under the pointer stays where it is. */
  function zoom(factor, event) {
    const wanted = Math.min(Math.max(scale * factor, fitting(whole)), maxScale);
    if (event) {
      const { left, top, width, height } = view.getBoundingClientRect();
      x += (event.clientX - left - width / 2) * (1 / scale - 1 / wanted);
      y += (event.clientY - top - height / 2) * (1 / scale - 1 / wanted);
    }
    zoomTo(wanted);
  }

  view.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 150), event);
  }, { passive: false });
  view.addEventListener("dblclick", (event) => zoom(2, event));
  view.addEventListener("pointerdown", (event) => ([pressed, dragged] = [{ event, x, y }, false]));
  view.addEventListener("pointermove", (event) => {
    if (!pressed || !event.buttons) return (pressed = null);
    const [right, down] = [event.clientX - pressed.event.clientX, event.clientY - pressed.event.clientY];
    dragged ||= Math.hypot(right, down) > DRAG_PIXELS;
    if (!dragged) return;
    [x, y] = [pressed.x - right / scale, pressed.y - down / scale];
    move();
  });
  // The end of a drag is no click.
  view.addEventListener("click", (event) => dragged && event.stopPropagation(), { capture: true });
  addEventListener("resize", () => fit(fitted));
  fit();
  return { fit, zoom };
}
