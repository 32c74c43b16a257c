// Shrinks a page that is too long for one sheet. Lists are left to run over several.
const PX_PER_MM = 96 / 25.4;
// What fits on both A4 and Letter, within the margins that print.css sets, with some room to spare.
const WIDTH_MM = 186;
const HEIGHT_MM = 248;
const SMALLEST_ZOOM = 0.6;
const ZOOM_STEP = 0.04;

const sheet = document.getElementById("print-style");
const { body } = document;

addEventListener("beforeprint", () => {
  if (document.querySelector("main > .flush > .list")) return;
  // The browser still has the screen's layout now, so the print style is switched on to measure.
  sheet.media = "all";
  for (let zoom = 1; zoom > SMALLEST_ZOOM - ZOOM_STEP / 2; zoom -= ZOOM_STEP) {
    Object.assign(body.style, { zoom, width: `${WIDTH_MM / zoom}mm` });
    if (body.offsetHeight * zoom <= HEIGHT_MM * PX_PER_MM) break;
  }
});

addEventListener("afterprint", () => {
  sheet.media = "print";
  Object.assign(body.style, { zoom: "", width: "" });
});
