// A description is text, in which `code spans` and blank lines keep their meaning and nothing else does.

const CODE_SPAN = /(?<!`)(`+)(?!`)(.+?)(?<!`)\1(?!`)/g;
/** An underscore inside a word means nothing, and field names are full of them. */
const MARKUP = /[\\`*[\]<>&~$|]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;

function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
}

export function code(text: string): string {
  const content = text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
  const fence = '`'.repeat(longestRun(content) + 1);
  const space = /^[` ]|[` ]$|^$/.test(content) ? ' ' : '';
  return fence + space + content + space + fence;
}

export function codeBlock(text: string, language: string): string {
  const fence = '`'.repeat(Math.max(3, longestRun(text) + 1));
  return `${fence}${language}\n${text.replace(/\n$/, '')}\n${fence}`;
}

function longestRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
}

/** One line, safe anywhere but in a table. */
export function inline(text: string): string {
  const line = oneLine(text);
  const escape = (part: string): string => part.replace(MARKUP, '\\$&');
  let [result, from] = ['', 0];
  for (const { 0: span, index } of line.matchAll(CODE_SPAN)) {
    result += escape(line.slice(from, index)) + span;
    from = index + span.length;
  }
  result += escape(line.slice(from));
  // What would start a heading, a list or a rule, or close a heading.
  return result
    .replace(/^[-+#=]/, '\\$&')
    .replace(/^(\d+)([.)])(?= |$)/, '$1\\$2')
    .replace(/(?<= )#+$/, '\\$&');
}

export function paragraphs(text: string): string {
  return text
    .split(/\n\s*\n/)
    .map(inline)
    .filter(Boolean)
    .join('\n\n');
}

/** A table is split at every bare `|`, even inside a code span. Those outside one are escaped already. */
export function cell(markdown: string): string {
  return markdown.replace(/\\.|(`+)(?!`).+?(?<!`)\1(?!`)/g, (part, fence?: string) =>
    fence === undefined ? part : part.replaceAll('|', '\\|'),
  );
}
