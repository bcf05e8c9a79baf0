export type JsonObject = Record<string, unknown>;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Gives `undefined` for what is not JSON. Integers past 2^53 become text: a rounded id names another object. */
export function parseJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (!/\d{16}/.test(text)) return value;
    const isTooLarge = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
    return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (isTooLarge(token) ? `"${token}"` : token)));
  } catch {
    return undefined;
  }
}

/** The value at a path such as `data.id`. */
export function valueAt(value: unknown, path: string): unknown {
  return path.split('.').reduce(fieldOf, value);
}

/** `actual` without what the server adds to, or leaves out of, an object that agrees with `declared`. */
export function asDeclared(declared: unknown, actual: unknown): unknown {
  if (actual === undefined || actual === null) return isEmpty(declared) ? declared : null;
  if (Array.isArray(declared) && Array.isArray(actual)) {
    return actual.map((item, index) =>
      index < declared.length ? asDeclared(declared[index], item) : (item as unknown),
    );
  }
  if (!isObject(declared) || !isObject(actual)) return actual;
  return Object.fromEntries(
    Object.entries(declared).map(([key, part]) => [key, asDeclared(part, fieldOf(actual, key))]),
  );
}

function fieldOf(value: unknown, key: string): unknown {
  return isObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
}

function isEmpty(value: unknown): boolean {
  return value === null || value === '' || (typeof value === 'object' && Object.keys(value).length === 0);
}
