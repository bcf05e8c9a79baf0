import { requiresReplace, unordered, z } from 'holdfast';
import { extraHeaders, headerName, relativePath } from './fields.js';

const jsonObject = z.record(z.string(), z.unknown());

export const config = z.object({
  path: requiresReplace(relativePath).describe('The collection that the object is created in, with a POST.'),
  body: jsonObject.describe('The object, sent as JSON. Only these fields are watched for drift.'),
  object_path: relativePath
    .refine((path) => path.includes('{id}'), 'Must contain {id}.')
    .optional()
    .describe('Where the object is read, updated and deleted, with `{id}` for its id. By default `<path>/{id}`.'),
  id_field: z
    .string()
    .min(1)
    .default('id')
    .describe(
      "The object's field that holds its id, with dots for nesting. If the reply to the POST lacks it, the id is " +
        'taken from the Location header, or else from `body`.',
    ),
  envelope: z
    .string()
    .min(1)
    .optional()
    .describe('The field of a reply that holds the object, such as `data`. By default the reply is the object.'),
  update_method: z
    .enum(['PUT', 'PATCH'])
    .default('PUT')
    .describe('How `body` is sent in an update. With PATCH, a field that is dropped from it keeps its value.'),
  headers: extraHeaders,
  idempotency_header: headerName
    .optional()
    .describe(
      'The header by which the API knows a repeated request, such as `Idempotency-Key`. Without it, a create that ' +
        'may have reached the API is not sent again, and ends in "outcome unknown".',
    ),
  write_only: unordered(z.array(z.string()).default([])).describe(
    'Top-level fields of `body` that the API does not give back as they were sent, such as a password.',
  ),
});

export const outputs = z.object({
  id: z.string().describe("The object's id."),
  url: z.string().describe("The object's URL, without a query."),
  response: jsonObject.describe('The object as the API gives it. Integers past 2^53 are given as text.'),
  unconfirmed: z
    .boolean()
    .optional()
    .describe('Present only until the create is done: true while it is not known whether the API made the object.'),
});

export type Config = z.output<typeof config>;
export type Outputs = z.output<typeof outputs>;
