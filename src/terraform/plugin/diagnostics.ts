import { ConfigError, ProviderError } from '../../model/errors.js';
import { formatPath, type Path } from '../../model/path.js';
import type { Message } from '../protocol/messages.js';

export type Warn = (message: string) => void;

interface Finding {
  message: string;
  path: Path;
}

interface Response {
  diagnostics: Message<'Diagnostic'>[];
  deferred?: Message<'Deferral'> | null;
}

/** Errors that point into the config. */
export class Rejection extends ConfigError {
  constructor(readonly findings: Finding[]) {
    const { path = [] } = findings.find((one) => one.path.length > 0) ?? {};
    super(findings.map(describe).join('\n'), { field: formatPath(path), hint: 'Correct the config, and apply again.' });
  }
}

export function pathOf(path: Message<'Path'> | null): Path {
  return (path?.steps ?? []).flatMap(({ attribute, key, index }) => attribute ?? key ?? index ?? []);
}

/** Passes on a response's warnings, and gives its errors as one. */
export function errorIn({ diagnostics, deferred }: Response, warn: Warn = () => undefined): Error | undefined {
  const errors: Finding[] = [];
  for (const { severity, summary, detail, attribute } of diagnostics) {
    const message = detail.trim() === '' ? summary : `${summary.replace(/[.:]$/, '')}: ${detail.trim()}`;
    const finding = { message, path: pathOf(attribute) };
    if (severity === 'warning') warn(describe(finding));
    else errors.push(finding);
  }
  if (deferred) errors.push({ message: 'It asked to defer the work, which Holdfast had not offered.', path: [] });
  if (errors.length === 0) return undefined;
  if (errors.some(({ path }) => path.length > 0)) return new Rejection(errors);
  // A provider has retried whatever is worth it, and the protocol cannot say that an error will pass.
  return new ProviderError(errors.map(describe).join('\n'), {
    retryable: false,
    hint: 'Mend what the provider reports, and run the command again.',
  });
}

export function checked<Answer extends Response>(response: Answer, warn?: Warn): Answer {
  const error = errorIn(response, warn);
  if (error) throw error;
  return response;
}

function describe({ message, path }: Finding): string {
  return path.length > 0 ? `${formatPath(path)}: ${message}` : message;
}
