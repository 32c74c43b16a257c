// The form works without this script; it adds dropping a file anywhere on the page.
const form = document.getElementById("drop");
const input = form.elements.file;

function checkSize() {
  const { limitMib } = form.dataset;
  const tooLarge = input.files[0]?.size > limitMib * 1024 * 1024;
  input.setCustomValidity(tooLarge ? `This file is over the limit of ${limitMib} MiB.` : "");
}

input.addEventListener("change", checkSize);
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  form.classList.add("over");
});
document.addEventListener("dragleave", () => form.classList.remove("over"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  form.classList.remove("over");
  input.files = event.dataTransfer.files;
  checkSize();
  if (input.files.length > 1) input.setCustomValidity("Drop one file at a time.");
  form.requestSubmit();
});
