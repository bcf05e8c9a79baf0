import { ProviderError, z } from 'holdfast';
import { extraHeaders, relativePath } from './fields.js';
import { parseJson } from './json.js';
import { http } from './provider.js';

export const request = http.dataSource('request', {
  description: 'The reply to a GET request, of at most 4 MiB.',
  examples: [{ title: 'A filtered list', config: { path: '/widgets', query: { colour: 'dark red' } } }],
  config: z.object({
    path: relativePath.describe('What to append to the base URL.'),
    query: z.record(z.string(), z.string()).default({}).describe('Query parameters, as plain text.'),
    headers: extraHeaders,
    allow_status: z
      .array(z.int().min(400).max(599))
      .default([])
      .describe('Error statuses that count as an answer, such as 404.'),
  }),
  outputs: z.object({
    status: z.int().describe("The reply's status."),
    content_type: z.string().nullable().describe("The reply's Content-Type, or null without one."),
    body: z.string().describe('The reply as text.'),
    json: z.unknown().describe('The reply as JSON, or null if it is none. Integers past 2^53 are given as text.'),
  }),

  async onRead({ client, config, signal }) {
    const query = Object.entries(config.query).map((pair) => pair.map(encodeURIComponent).join('='));
    const path =
      query.length === 0 ? config.path : config.path + (config.path.includes('?') ? '&' : '?') + query.join('&');
    const reply = await client.send({
      method: 'GET',
      path,
      headers: config.headers,
      allow: config.allow_status,
      signal,
    });
    const type = reply.headers.get('content-type');
    const json = parseJson(reply.text);
    if (json === undefined && reply.status === 200 && /^[^;]*[/+]json\s*(;|$)/i.test(type ?? '')) {
      throw new ProviderError(`The reply to GET ${client.urlOf(path).pathname} claims to be JSON, but is not.`);
    }
    return { status: reply.status, content_type: type, body: reply.text, json: json ?? null };
  },
});
