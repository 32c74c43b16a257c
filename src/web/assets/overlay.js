// Fills each overlay once it is opened, and shows the slice that its slider names.

function connect(view, picture, { slices, start }) {
  const slider = view.querySelector("input");
  const images = [...view.querySelectorAll("img")];
  let loading = false;
  // A held key asks faster than pictures come, so the slices in between are passed over.
  async function show() {
    if (loading) return;
    loading = true;
    for (let shown; shown !== slider.value;) {
      shown = slider.value;
      for (const image of images)
        image.src = `${picture}&plane=${view.dataset.plane}&matrix=${image.dataset.matrix}&slice=${shown}`;
      await Promise.allSettled(images.map((image) => image.decode()));
      view.dataset.shown = shown;
    }
    loading = false;
  }
  Object.assign(slider, { max: slices - 1, value: start });
  slider.addEventListener("input", show);
  return show();
}

async function fill(overlay) {
  const status = overlay.querySelector("[role=status]");
  status.textContent = "The images are being read from the archive.";
  try {
    // The address bar may hold credentials, which fetch refuses.
    const reply = await fetch(new URL(overlay.dataset.slices, location.origin + location.pathname));
    const planes = await reply.json();
    if (!reply.ok) return void (status.textContent = planes.error);
    overlay.querySelector(".overlay-planes").hidden = false;
    const views = [...overlay.querySelectorAll("[data-plane]")];
    await Promise.all(
      views.map((view) => connect(view, overlay.dataset.picture, planes[view.dataset.plane])),
    );
    status.hidden = true;
  } catch {
    status.textContent = "matrixwatch did not answer. Load the page again.";
  }
}

for (const overlay of document.querySelectorAll(".overlay")) {
  const card = overlay.closest("details");
  if (card.open) void fill(overlay);
  else card.addEventListener("toggle", () => fill(overlay), { once: true });
}
