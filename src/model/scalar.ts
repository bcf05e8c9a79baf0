const TRUE = new Set(['true', 'yes', 'on', '1']);
const FALSE = new Set(['false', 'no', 'off', '0']);

export function readBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (TRUE.has(word)) return true;
  return FALSE.has(word) ? false : undefined;
}

/** Returns nothing for text that is no number, has two readings (`0755`), or has more digits than a number keeps. */
export function readNumber(text: string): number | undefined {
  const trimmed = text.trim();
  const value = Number(trimmed);
  if (!Number.isFinite(value) || Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    return /e/i.test(trimmed) && Number.isFinite(value) && keepsDigits(trimmed, value) ? value : undefined;
  }
  if (/^0(?:x[\da-f]+|o[0-7]+)$/i.test(trimmed)) return value;
  const decimal = /^[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i.test(trimmed);
  return decimal && keepsDigits(trimmed, value) ? value + 0 : undefined;
}

function keepsDigits(text: string, value: number): boolean {
  const digits = (number: string): string => /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0] ?? '';
  return digits(text) === digits(value.toExponential());
}
