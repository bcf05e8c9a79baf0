import { z } from 'holdfast';

const SET_BY_TRANSPORT = /^(connection|content-length|expect|host|keep-alive|transfer-encoding|upgrade)$/i;

export const headerName = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'Must be a header name: no spaces, colons or line breaks.')
  .refine((name) => !SET_BY_TRANSPORT.test(name), 'This header is set for each request and cannot be given.');

// HTTP has no way to escape a line break, or agreed meaning for bytes beyond ASCII.
export const headerValue = z.string().regex(/^[\t -~]*$/, 'Must be one line of ASCII.');

export const headers = z.record(headerName, headerValue).default({});

export const extraHeaders = headers.describe(
  "Headers on top of the provider's. Credentials belong in the provider's settings.",
);

/** A URL parser resolves these away, escaped or not, so the request would go to another path. */
export const isDotSegment = (segment: string): boolean => /^(\.|%2e){1,2}$/i.test(segment);

/** It is appended to the base URL, and can lead nowhere but below it. */
export const relativePath = z
  .string()
  .regex(
    /^\/[^\s#\\]*$/,
    'Must start with "/" and have no white space, "#" or "\\". The function http/path escapes them.',
  )
  .refine((path) => !/\p{Cc}/u.test(path), 'Must have no control characters.')
  .refine((path) => !path.replace(/\?.*/, '').split('/').some(isDotSegment), 'Must have no "." or ".." segment.');
