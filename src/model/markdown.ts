/** Users' text, as text, in the Web UI's Markdown. `longest` bounds the result in UTF-8 bytes. */
export function markdownText(text: string, longest = 190): string {
  let [result, bytes] = ['', 0];
  for (const char of text) {
    // An underscore inside a word means nothing in Markdown, and type names are full of them.
    const plain = char === '_' && /[\p{L}\p{N}]$/u.test(result) && !/^_|[^\p{L}\p{N}_]_/u.test(text);
    const escaped = /\p{Cc}/u.test(char) ? ' ' : !plain && /[\\`*_[\]<>&!|~#$:]/.test(char) ? `\\${char}` : char;
    bytes += encodeURIComponent(escaped.replace(/\p{Cs}/u, '?')).replace(/%../g, '.').length;
    if (bytes > longest) return `${result}…`;
    result += escaped;
  }
  return result;
}

/** Lines of users' text as a code block, whose fence none of them can close. */
export function markdownBlock(lines: string[]): string {
  // The UI fills in `{namespace}` and the like even here, unless an invisible character parts them.
  const text = lines.join('\n').replace(/\{(?=(?:namespace|workflowId|runId)\})/g, '{\u2060');
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}\n${text}\n${fence}`;
}
