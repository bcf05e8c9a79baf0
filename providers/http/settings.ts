import { immutable, sensitive, z } from 'holdfast';
import { headers, headerValue } from './fields.js';

export const settings = z.object({
  base_url: immutable(
    z
      .url({ protocol: /^https?$/ })
      .regex(
        /^\w+:\/\/[^/@?#]+(\/[^?#]*)?$/,
        'Must have no user, query or fragment. Put credentials in token or headers.',
      ),
  ).describe('The URL that every path is appended to, such as `https://api.example.com/v1`.'),
  token: sensitive(headerValue.min(1).optional()).describe('Sent as `Authorization: Bearer <token>`.'),
  headers: sensitive(headers).describe('Headers for every request, such as an API key.'),
  timeout_seconds: z.number().positive().max(300).default(30).describe('How long to wait for a whole reply.'),
});

export type Settings = z.output<typeof settings>;
