// Applies each operation to each of its rows of operands. Bits travel as decimal strings.

import { operation } from "/runtime/operations.mjs";

export default function results(cases) {
  return cases.map(([name, type, result, rows]) => {
    const apply = operation(name, type, result);
    return rows.map((row) => {
      const [a, b = a, c = a] = row.map(BigInt);
      return String(apply(a, b, c));
    });
  });
}
