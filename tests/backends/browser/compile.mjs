// Compiles each module in a device with the default limits, and reports a line for each that fails.

export default async function failures(modules) {
  const device = await (await navigator.gpu.requestAdapter()).requestDevice();
  const lines = [];
  for (const [name, code] of modules) {
    const module = device.createShaderModule({ code });
    const { messages } = await module.getCompilationInfo();
    const error = messages.find((message) => message.type === "error");
    if (error) lines.push(`${name}:${error.lineNum}: ${error.message.split("\n")[0]}`);
  }
  return lines;
}
