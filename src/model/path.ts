/** A place inside a value: map keys and list indexes. */
export type Path = readonly (string | number)[];

/** Writes `data.api`, `hosts[0]` or `labels["a.b"]`. */
export function formatPath(path: Path): string {
  return path
    .map((step, index) => {
      if (typeof step === 'number') return `[${step}]`;
      if (!/^[\p{L}\p{N}_$-]+$/u.test(step)) return `[${JSON.stringify(step)}]`;
      return index === 0 ? step : `.${step}`;
    })
    .join('');
}

/** Reads what `formatPath` writes. Returns nothing for malformed text. */
export function parsePath(text: string): Path | undefined {
  const step = /(^|\.)([^.[\]\s"]+)|\[(\d{1,9})\]|\[("(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*")\]/uy;
  const path: (string | number)[] = [];
  if (text.startsWith('.')) return undefined;
  while (step.lastIndex < text.length) {
    const match = step.exec(text);
    if (match === null) return undefined;
    const [, , key, index, quoted] = match;
    path.push(key ?? (quoted === undefined ? Number(index) : (JSON.parse(quoted) as string)));
  }
  return path.length > 0 ? path : undefined;
}

export function startsWith(path: Path, prefix: Path): boolean {
  return prefix.length <= path.length && prefix.every((step, index) => String(step) === String(path[index]));
}

/** Whether one path leads into the other. */
export function overlaps(a: Path, b: Path): boolean {
  return startsWith(a, b) || startsWith(b, a);
}
