// Terraform's version constraints. They are not npm's: `~> 1.2` allows 1.9, and `1.2` only 1.2.0.

const VERSION = /^(\d{1,15})(?:\.(\d{1,15}))?(?:\.(\d{1,15}))?(?:-([\dA-Za-z.-]+))?(?:\+[\dA-Za-z.-]+)?$/;

interface Version {
  /** As many as were written. */
  numbers: number[];
  prerelease: string | undefined;
}

function parseVersion(text: string): Version | undefined {
  const [whole, major, minor, patch, prerelease] = VERSION.exec(text) ?? [];
  return whole === undefined ? undefined : { numbers: [major, minor, patch].filter(Boolean).map(Number), prerelease };
}

export function isVersion(text: string): boolean {
  return parseVersion(text)?.numbers.length === 3;
}

function compare(a: Version, b: Version): number {
  const difference = [0, 1, 2].map((index) => (a.numbers[index] ?? 0) - (b.numbers[index] ?? 0)).find(Boolean);
  if (difference !== undefined || a.prerelease === b.prerelease) return difference ?? 0;
  if (a.prerelease === undefined || b.prerelease === undefined) return a.prerelease === undefined ? 1 : -1;
  return a.prerelease.localeCompare(b.prerelease, 'en', { numeric: true });
}

const OPERATORS: Record<string, (version: Version, bound: Version) => boolean> = {
  '=': (version, bound) => compare(version, bound) === 0,
  '!=': (version, bound) => compare(version, bound) !== 0,
  '>': (version, bound) => compare(version, bound) > 0,
  '>=': (version, bound) => compare(version, bound) >= 0,
  '<': (version, bound) => compare(version, bound) < 0,
  '<=': (version, bound) => compare(version, bound) <= 0,
  // Only the last number that was written may grow, and never the first.
  '~>': (version, bound) =>
    compare(version, bound) >= 0 &&
    bound.numbers
      .slice(0, Math.max(1, bound.numbers.length - 1))
      .every((number, index) => version.numbers[index] === number),
};

/** Returns the test for a version, or nothing for malformed text. A prerelease passes only when it is named exactly. */
export function parseConstraint(text: string | undefined): ((version: string) => boolean) | undefined {
  const terms: { operator: string; bound: Version }[] = [];
  for (const term of text?.split(',') ?? []) {
    const [, operator = '=', rest = ''] = /^(~>|[<>!]=|[<>=])?\s*v?(.*)$/s.exec(term.trim()) ?? [];
    const bound = parseVersion(rest);
    if (bound === undefined) return undefined;
    terms.push({ operator, bound });
  }
  return (candidate) => {
    const version = isVersion(candidate) ? parseVersion(candidate) : undefined;
    if (version === undefined) return false;
    if (version.prerelease !== undefined && !terms.some(({ operator }) => operator === '=')) return false;
    return terms.every(({ operator, bound }) => OPERATORS[operator]?.(version, bound));
  };
}

/** Newest first, without repeats or texts that are no version. */
export function sortVersions(texts: string[]): string[] {
  const parsed = [...new Set(texts)]
    .filter(isVersion)
    .map((text) => ({ text, version: parseVersion(text) as Version }));
  return parsed.sort((a, b) => compare(b.version, a.version)).map(({ text }) => text);
}
