// Keeps a page up to date by changing only what differs, so that focus and reading position stay.
const TIMEOUT_MS = 10_000;
const main = document.querySelector("main");
const pause = document.getElementById("pause");
let paused = false;
let updatedAt = new Date();

/** Nodes with the same key are the same thing, at two times. */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  const link = node.matches("a") ? node : node.matches("tr, li") && node.querySelector("a");
  const name = link ? link.getAttribute("href") : node.querySelector(":scope > h2")?.textContent;
  return [node.nodeName, node.classList[0], name].join();
}

function update(node, fresh) {
  if (node.isEqualNode(fresh)) return;
  if (!(node instanceof Element)) return void (node.nodeValue = fresh.nodeValue);
  // Whether a section is folded is the reader's choice.
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  const old = [...node.childNodes];
  for (const child of [...fresh.childNodes]) {
    // Text never skips an element to find its match, which would throw that element away.
    const candidates = child instanceof Element ? old : old.slice(0, 1);
    const at = candidates.findIndex((one) => keyOf(one) === keyOf(child));
    if (at < 0) node.insertBefore(child, old[0] ?? null);
    else {
      old.splice(0, at).forEach(remove);
      update(old.shift(), child);
    }
  }
  old.forEach(remove);
}

/** What has the focus stays until the focus leaves it. */
function remove(node) {
  if (!node.contains(document.activeElement)) node.remove();
}

function showOutage() {
  if (document.getElementById("outage")) return;
  const text = `This page is out of date: matrixwatch has not answered since ${updatedAt.toLocaleString()}.`;
  const notice = document.createElement("p");
  main.prepend(
    Object.assign(notice, {
      id: "outage",
      className: "alarm notice",
      role: "alert",
      textContent: text,
    }),
  );
}

async function refresh() {
  try {
    // The address bar may hold credentials, which fetch refuses.
    const url = location.origin + location.pathname + location.search;
    const reply = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.getElementById("main");
    if (!reply.ok || !fresh) return showOutage();
    if (paused) return;
    update(main, fresh);
    document.title = page.title;
    updatedAt = new Date();
  } catch {
    showOutage();
  }
}

function schedule() {
  const seconds = Number(main.dataset.refreshSeconds);
  pause.hidden = !seconds;
  if (!seconds) return;
  setTimeout(async () => {
    if (!paused && !document.hidden) await refresh();
    schedule();
  }, seconds * 1000);
}

pause.addEventListener("click", () => {
  paused = !paused;
  pause.textContent = paused ? "Resume updates" : "Pause updates";
});
schedule();
