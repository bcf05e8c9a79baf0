import type { Mistake } from './tree.js';

// Word processors and web pages put in characters that look like syntax and are not.
const SPACE = '[\\u00a0\\u2000-\\u200b\\u202f\\u205f\\u2060\\u3000\\ufeff]';
const QUOTE = '[\\u2018-\\u201f]';

const SPACE_AT_EDGE = new RegExp(`^-?${SPACE}|${SPACE}(?:$|#)`);
const SPACE_AFTER_COLON = new RegExp(`:${SPACE}`);
// The second form is the start of a quoted value that YAML cut short at a comma, a colon or a "#".
const QUOTED = new RegExp(`^${QUOTE}(?:.*(?:${QUOTE}|["'])|[^\\u2018-\\u201f]*)$`, 's');
const SPACE_AS_SYNTAX = new RegExp(`(?:^|[-:=,[{"'\\]}]) *${SPACE}|${SPACE}=`);
const QUOTE_AS_SYNTAX = new RegExp(`(?:^|[-:=,[{]) *${QUOTE}`);

const NO_BREAK_SPACE: Mistake = {
  code: 'no-break-space',
  message: 'This line has a no-break space, or another invisible character, where a plain space belongs.',
  hint: 'Type the spaces again. If the character is part of a value, put the value in quotes.',
};

export const CURLY_QUOTES: Mistake = {
  code: 'curly-quotes',
  message: 'This line has curly quotes where straight ones belong.',
  hint: 'Use straight quotes ("). If the curly ones are part of the value, put straight ones around them.',
};

const LONG_DASH: Mistake = {
  code: 'syntax-error',
  message: 'This line starts with a long dash, where a list needs a hyphen.',
  hint: 'Type "-" again. If the dash is part of a value, put the value in quotes.',
};

export const LINE_SEPARATOR = {
  code: 'line-separator',
  message: 'This is a Unicode line or paragraph separator, which looks like the end of a line and is not.',
  hint: 'Type the line break again.',
} satisfies Mistake;

const MARKDOWN_FENCE: Mistake = {
  code: 'markdown-fence',
  message: 'This line is the fence of a Markdown code block.',
  hint: 'Remove the lines that start with ```.',
};

/** What makes an unquoted scalar look like something else. `couldBeEntry` says that `key: value` may stand here. */
export function lookalikeInScalar(text: string, couldBeEntry: boolean): Mistake | undefined {
  if (!/[\u00a0-\uffff]/.test(text)) return undefined;
  if (SPACE_AT_EDGE.test(text) || (couldBeEntry && SPACE_AFTER_COLON.test(text))) return NO_BREAK_SPACE;
  if (couldBeEntry && /^[\u2010-\u2015\u2212] /.test(text)) return LONG_DASH;
  return QUOTED.test(text) ? CURLY_QUOTES : undefined;
}

/** The cause of a syntax error, if it is the very character at `at`. */
export function lookalikeAt(text: string, at: number): Mistake | undefined {
  if (text.startsWith('```', at)) return MARKDOWN_FENCE;
  if (/[\u2028\u2029]/.test(text.charAt(at))) return LINE_SEPARATOR;
  if (new RegExp(SPACE).test(text.charAt(at))) return NO_BREAK_SPACE;
  return new RegExp(QUOTE).test(text.charAt(at)) ? CURLY_QUOTES : undefined;
}

/** The likely cause of a syntax error at `at`, from the part of the line around it. */
export function lookalikeNear(text: string, at: number): Mistake | undefined {
  const start = Math.max(at === 0 ? 0 : text.lastIndexOf('\n', at - 1) + 1, at - 200);
  const [line = ''] = text.slice(start, at + 200).split('\n', 1);
  if (line.startsWith('```')) return MARKDOWN_FENCE;
  if (SPACE_AS_SYNTAX.test(line)) return NO_BREAK_SPACE;
  return QUOTE_AS_SYNTAX.test(line.trimStart()) ? CURLY_QUOTES : undefined;
}
