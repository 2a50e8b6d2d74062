// Runs julia.fut and ../partition.fut on one WebGPU device. build.sh makes the modules in `out`.

import { AlgizError, load } from "./out/julia.js";

/** @import { DeviceArray, Program } from "./out/julia.js" */
/** @typedef {typeof import("./out/gpu/verified/partition.js")} Partition */

const COLOURS = [
  [8, 10, 24],
  [18, 30, 78],
  [28, 110, 160],
  [79, 209, 181],
  [250, 244, 214],
  [245, 170, 70],
  [170, 50, 80],
  [20, 10, 32],
];
const RUNS = 5;

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 */
function find(selector, type) {
  const element = document.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`the page has no ${selector}`);
}

/** @type {(selector: string, text: string) => HTMLElement} */
const say = (selector, text) => Object.assign(find(selector, HTMLElement), { textContent: text });

/** @type {(name: string, usual: number) => number} */
const setting = (name, usual) => Number(new URLSearchParams(location.search).get(name) ?? usual);

/**
 * @param {Program} julia
 * @param {DeviceArray<"u8", 2>} palette
 */
async function draw(julia, palette) {
  const width = setting("width", 1200);
  const height = Math.round((width * 7) / 15);
  const angle = find("#angle", HTMLInputElement).valueAsNumber;
  const [cx, cy] = [Math.cos, Math.sin].map((f) => Math.round(7885 * f(angle)) / 10000);

  const { data } = await julia.run.main(height, width, cx, cy, palette);

  const canvas = Object.assign(find("#picture", HTMLCanvasElement), { width, height });
  const image = new ImageData(new Uint8ClampedArray(data.buffer), width);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  say("#caption", `The Julia set of z² + c, for c = ${cx} + ${cy}i`);
}

/**
 * @param {Program} julia
 * @param {DeviceArray<"u8", 2>} palette
 */
async function lookUp(julia, palette) {
  try {
    const index = Number(find("#index", HTMLInputElement).value);
    const { data } = await julia.run.colours(palette, [index]);
    say("#lookup", `rgb(${data.join(", ")})`).className = "";
  } catch (error) {
    if (!(error instanceof AlgizError)) throw error;
    const { message, line, column = 1, text } = error;
    const source = text ? `\n${line} │ ${text}\n${" ".repeat(`${line}`.length + 2 + column)}^` : "";
    say("#lookup", message + source).className = "failed";
  }
}

/**
 * Runs the two modes in turn, on data that is already on the device.
 * @param {GPUDevice} device
 * @param {boolean} isSoftware
 */
async function race(device, isSoftware) {
  const length = setting("elements", isSoftware ? 1 << 18 : 1 << 22);
  say("#elements", length.toLocaleString("en"));
  const racers = await Promise.all(
    ["checked", "verified"].map(async (mode) => {
      /** @type {Partition} */
      const module = await import(`./out/${isSoftware ? "software" : "gpu"}/${mode}/partition.js`);
      return { mode, program: await module.load({ device }), best: Infinity };
    }),
  );
  const numbers = Uint32Array.from({ length }, (_, i) => Math.imul(i, 0x9e3779b1) >>> 12);
  const xs = await racers[0].program.upload("u32", numbers);

  // This first run also compiles the kernels.
  const [a, b] = await Promise.all(racers.map(({ program }) => program.run.main(xs)));
  if (a[0] !== b[0] || a[1].some((x, i) => x !== b[1][i])) throw new Error("the modes disagree");
  for (let run = 0; run < RUNS; run++) {
    for (const racer of racers) {
      const start = performance.now();
      const [, ys] = await racer.program.runOnDevice.main(xs);
      racer.best = Math.min(racer.best, performance.now() - start);
      ys.release();
    }
  }

  const [checked, verified] = racers.map(({ best }) => best);
  for (const { mode, program, best } of racers) {
    const share = best / Math.max(checked, verified);
    find(`#${mode} .bar`, HTMLElement).style.width = `${100 * share}%`;
    say(`#${mode} output`, `${best.toFixed(1)} ms`);
    program.destroy();
  }
  const ratio = `Checked takes ${(checked / verified).toFixed(1)}× as long, at the best of ${RUNS}.`;
  const caveat = isSoftware ? " This adapter is software, so that says nothing of a GPU." : "";
  say(
    "#verdict",
    `Both find the same ${a[0].toLocaleString("en")} even numbers. ${ratio}${caveat}`,
  );
}

/** @param {unknown} error */
function complain(error) {
  say("#trouble", String(error)).hidden = false;
}

/**
 * Acts on each change of an input, but on only the last of those that come while it is busy.
 * @param {string} selector
 * @param {() => Promise<void>} act
 */
function follow(selector, act) {
  let [last, changes] = [act(), 0];
  find(selector, HTMLInputElement).addEventListener("input", () => {
    const change = ++changes;
    last = last.then(() => (change === changes ? act() : undefined)).catch(complain);
  });
  return last;
}

async function main() {
  const julia = await load();
  const { vendor, architecture, description, isFallbackAdapter } = julia.device.adapterInfo;
  const name = description || `${vendor} ${architecture}`.trim() || "WebGPU";
  const isSoftware = isFallbackAdapter || /swiftshader|llvmpipe/i.test(name);
  const adapter = say("#adapter", isSoftware ? `Software adapter, not a GPU: ${name}` : name);
  adapter.classList.toggle("software", isSoftware);

  for (const [index, colour] of COLOURS.entries()) {
    const swatch = find("#swatches", HTMLElement).appendChild(document.createElement("span"));
    swatch.textContent = String(index);
    swatch.style.background = `rgb(${colour.join(" ")})`;
    swatch.style.color = colour[1] > 150 ? "black" : "white";
  }
  const palette = await julia.upload("u8", { data: COLOURS.flat(), shape: [COLOURS.length, 3] });
  await follow("#index", () => lookUp(julia, palette));
  await follow("#angle", () => draw(julia, palette));
  await race(julia.device, isSoftware);
}

await main().catch(complain);
document.body.ariaBusy = "false";
