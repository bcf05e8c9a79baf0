import { InputError } from '../../model/errors.js';
import { parseJson } from '../../model/hcl/parse-json.js';
import { parseBody } from '../../model/hcl/parse.js';
import { HclError, type Body, type Source, type Spot } from '../../model/hcl/syntax.js';
import { placesIn } from '../locate.js';
import { namedFiles } from '../named-files.js';
import { LINE_SEPARATOR, lookalikeAt } from '../lookalikes.js';
import { readText, withPlainLineEnds } from '../text.js';
import { BodyReader, jsonBody } from './body.js';
import type { Mistakes } from './mistakes.js';

/** The body of a configuration file or of a variables file. `file` is its name in diagnostics. */
export function parseFile(path: string, file: string, mistakes: Mistakes): BodyReader | undefined {
  namedFiles.publish(path);
  try {
    // A comment would run on past a lone CR, and hide the rest of the file. CRLF stays, as heredocs keep it.
    const text = withPlainLineEnds(readText(path, file), { onlyLoneReturns: true });
    const source = { text, place: placesIn(text, file) };
    const body = mistakes.attempt(() => bodyOf(source, /\.json$/i.test(path), mistakes));
    return body && new BodyReader(body, { source, offset: 0 }, mistakes);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    mistakes.addAll(error);
    return undefined;
  }
}

function bodyOf(source: Source, isJson: boolean, mistakes: Mistakes): Body {
  const separator = isJson ? undefined : separatorInComment(source);
  try {
    const body = isJson ? jsonBody(parseJson(source)) : parseBody(source);
    // Terraform reads it the same way, and a heredoc may mean it.
    if (separator) mistakes.warn(LINE_SEPARATOR.code, LINE_SEPARATOR.message, separator);
    return body;
  } catch (error) {
    if (!(error instanceof HclError) || error.code !== 'syntax-error') throw error;
    const at = separator ?? error.at;
    const cause = lookalikeAt(source.text, at.offset);
    throw cause ? new HclError(cause.code, cause.message, at, cause.hint) : error;
  }
}

/** The first Unicode separator past which a comment runs on, so that it hides what an editor shows as the next line. */
function separatorInComment(source: Source): Spot | undefined {
  const { text } = source;
  for (const { index } of text.matchAll(/[\u2028\u2029][ \t]*[^\s#/][^\n]*/g)) {
    if (/(?:^|\s)(?:#|\/\/)/.test(text.slice(text.lastIndexOf('\n', index) + 1, index)))
      return { source, offset: index };
  }
  return undefined;
}
