import type { HttpClient, Reply } from './client.js';
import { isDotSegment } from './fields.js';
import { parseJson, valueAt } from './json.js';
import type { Config } from './object-schema.js';

type Paths = Pick<Config, 'path' | 'object_path'>;

/** The default keeps the collection's trailing slash and query. */
function templateOf({ path, object_path }: Paths): string {
  return object_path ?? path.replace(/\/?(\?.*)?$/, '/{id}$&');
}

export function pathOf(paths: Paths, id: string): string {
  return templateOf(paths).replaceAll('{id}', encodeURIComponent(id));
}

/** The reverse of `pathOf`, for an object whose path is the default. */
export function splitPath(objectPath: string): { path: string; id: string } | undefined {
  const [, collection = '', segment, rest = ''] = /^([^?]*)\/([^/?]+)(\/?(?:\?.*)?)$/.exec(objectPath) ?? [];
  const id = asId(decode(segment));
  return id === undefined ? undefined : { path: collection + rest || '/', id };
}

/** The id that the manifest chose for the object, if it did. */
export function declaredId(config: Config): string | undefined {
  return asId(valueAt(config.body, config.id_field));
}

/** The id of the object that a POST made. */
export function createdId(client: HttpClient, config: Config, reply: Reply): string | undefined {
  const field = config.envelope === undefined ? config.id_field : `${config.envelope}.${config.id_field}`;
  return asId(valueAt(parseJson(reply.text), field)) ?? idInLocation(client, config, reply) ?? declaredId(config);
}

/** Only a Location that is an object's path counts: that of a job, say, ends in some other id. */
function idInLocation(client: HttpClient, config: Config, reply: Reply): string | undefined {
  const location = reply.headers.get('location');
  const base = client.urlOf(config.path).href;
  if (location === null || !URL.canParse(location, base)) return undefined;
  const { pathname } = new URL(location, base);
  const segments = pathname.split('/');
  const index = client.urlOf(templateOf(config)).pathname.split('/').indexOf('%7Bid%7D');
  const id = asId(decode(segments[index]));
  return id !== undefined && decode(client.urlOf(pathOf(config, id)).pathname) === decode(pathname) ? id : undefined;
}

/** An empty id or a dot segment would address the collection, or its parent, and a delete would go there. */
function asId(value: unknown): string | undefined {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value !== '' && !isDotSegment(value) ? value : undefined;
}

function decode(escaped: string | undefined): string | undefined {
  try {
    return escaped && decodeURIComponent(escaped);
  } catch {
    return undefined;
  }
}
