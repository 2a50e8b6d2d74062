// Opens examples/web in a frame, and reports what it shows.

async function until(holds) {
  while (!holds()) await new Promise((resolve) => setTimeout(resolve, 50));
}

export default async function shown(query) {
  const frame = document.body.appendChild(document.createElement("iframe"));
  frame.src = `/web/index.html?${query}`;
  await until(() => frame.contentDocument.body?.ariaBusy === "false");
  const find = (selector) => frame.contentDocument.querySelector(selector);
  const selectors = ["#trouble", "#adapter", "#caption", "#verified", "#verdict", "#lookup"];
  const report = Object.fromEntries(selectors.map((it) => [it, find(it).textContent]));
  if (report["#trouble"]) return report;

  find("#index").value = 3;
  find("#index").dispatchEvent(new Event("input"));
  await until(() => find("#lookup").textContent !== report["#lookup"]);
  const canvas = find("#picture");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const swatches = Array.from(find("#swatches").children, (it) => it.style.backgroundColor);
  const palette = swatches.map((colour) => colour.match(/\d+/g).map(Number));
  return { ...report, pixels: Array.from(data), palette, retry: find("#lookup").textContent };
}
