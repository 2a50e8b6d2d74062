// Compiles each module in a device with the default limits, and reports a line for each that fails.

async function failures() {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const lines = [];
  for (const [name, code] of await (await fetch("/modules")).json()) {
    const module = device.createShaderModule({ code });
    const { messages } = await module.getCompilationInfo();
    const error = messages.find((message) => message.type === "error");
    if (error) lines.push(`${name}:${error.lineNum}: ${error.message.split("\n")[0]}`);
  }
  return lines.join("\n");
}

const report = await failures().catch(String);
await fetch("/report", { method: "POST", body: `${JSON.stringify(report)}\n` });
