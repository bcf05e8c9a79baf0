// The provider registry protocol.
import { z } from 'zod';
import type { Env } from '../../engine/inputs.js';
import { collectBounded } from '../../manifest/files.js';
import { HoldfastError, messageOf } from '../../model/errors.js';
import { save } from './package.js';
import { PLATFORM, type Source } from './request.js';

const DEFAULT_HOST = 'registry.opentofu.org';
const ANSWER_MS = 30_000;
const DOWNLOAD_MS = 30 * 60_000;
const LONGEST_ANSWER = 32 * 1024 * 1024;

const discovery = z.object({ 'providers.v1': z.string() });

const listing = z.object({
  versions: z.array(
    z.object({
      version: z.string(),
      protocols: z.array(z.string()).nullish(),
      platforms: z.array(z.object({ os: z.string(), arch: z.string() })).nullish(),
    }),
  ),
});

const download = z.object({
  filename: z.string(),
  shasum: z.string(),
  download_url: z.string(),
  shasums_url: z.string(),
  shasums_signature_url: z.string().nullish(),
  signing_keys: z.object({ gpg_public_keys: z.array(z.object({ ascii_armor: z.string() })).nullish() }).nullish(),
});

/** What the registry says of one version's package. None of it has been checked. */
export interface Release {
  filename: string;
  shasum: string;
  checksums: Buffer;
  signature: Buffer | undefined;
  keys: string[];
  /** Gives the archive's SHA-256 in hex. */
  saveTo(file: string): Promise<string>;
}

function isLoopback({ hostname }: URL): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
}

/** One provider in one registry. */
export class Registry {
  readonly host: string;
  readonly #token: string | undefined;
  #base: Promise<URL> | undefined;

  constructor(
    private readonly source: Source,
    env: Env,
  ) {
    this.host = source.host ?? (env.HOLDFAST_TERRAFORM_REGISTRY?.trim() || DEFAULT_HOST);
    this.#token = env[`TF_TOKEN_${this.host.replaceAll('-', '__').replace(/[.:]/g, '_')}`]?.trim();
  }

  /** Those that run on this platform and speak protocol 5 or 6, as far as it says. */
  async versions(): Promise<string[]> {
    const { versions } = await this.#json(await this.#url('versions'), listing);
    return versions
      .filter(({ protocols }) => !protocols?.length || protocols.some((one) => /^[56](?:\.|$)/.test(one)))
      .filter(({ platforms }) => !platforms?.length || platforms.some(({ os, arch }) => `${os}_${arch}` === PLATFORM))
      .map(({ version }) => version.replace(/^v/, ''));
  }

  async release(version: string): Promise<Release> {
    const url = await this.#url(`${version}/download/${PLATFORM.replace('_', '/')}`);
    const found = await this.#json(url, download);
    const keys = (found.signing_keys?.gpg_public_keys ?? []).map((key) => key.ascii_armor);
    const signatureUrl = keys.length > 0 ? found.shasums_signature_url : undefined;
    return {
      filename: found.filename,
      shasum: found.shasum.toLowerCase(),
      checksums: await get(new URL(found.shasums_url, url), collect),
      signature: signatureUrl ? await get(new URL(signatureUrl, url), collect) : undefined,
      keys,
      saveTo: (file) => get(new URL(found.download_url, url), (body) => save(body, file), { timeoutMs: DOWNLOAD_MS }),
    };
  }

  async #url(path: string): Promise<URL> {
    const { namespace, type } = this.source;
    return new URL(`${namespace}/${type}/${path}`, await (this.#base ??= this.#discover()));
  }

  async #discover(): Promise<URL> {
    const ask = async (url: URL): Promise<URL> =>
      new URL((await this.#json(url, discovery))['providers.v1'].replace(/\/?$/, '/'), url);
    const secure = new URL(`https://${this.host}/.well-known/terraform.json`);
    return ask(secure).catch((error: unknown) => {
      const speaksPlainly = isLoopback(secure) && /wrong version number|packet length too long/.test(messageOf(error));
      if (!speaksPlainly) throw error;
      return ask(new URL(secure.href.replace('https', 'http')));
    });
  }

  async #json<Shape extends z.ZodType>(url: URL, shape: Shape): Promise<z.output<Shape>> {
    const text = (await get(url, collect, { token: this.#token })).toString();
    try {
      return shape.parse(JSON.parse(text));
    } catch {
      throw failed(url, 'its answer is not that of a provider registry');
    }
  }
}

type Body = AsyncIterable<Uint8Array>;

async function get<Result>(
  url: URL,
  read: (body: Body) => Promise<Result>,
  { token, timeoutMs = ANSWER_MS }: { token?: string; timeoutMs?: number } = {},
): Promise<Result> {
  const requireSafe = (one: URL): void => {
    if (one.protocol !== 'https:' && !(one.protocol === 'http:' && isLoopback(one)))
      throw failed(one, 'it does not use HTTPS');
  };
  try {
    requireSafe(url);
    // The error for a header that cannot be sent would quote it.
    if (token && /[^\x21-\x7e]/.test(token)) throw failed(url, 'its TF_TOKEN_ variable holds more than a token');
    const headers = token ? { authorization: `Bearer ${token}` } : undefined;
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(timeoutMs) });
    requireSafe(new URL(response.url));
    if (response.ok && response.body) return await read(response.body as Body);
    await response.body?.cancel();
    throw failed(url, `it answered with HTTP ${response.status}`, response.status);
  } catch (error) {
    if (error instanceof HoldfastError) throw error;
    // `fetch` says only "fetch failed", and keeps the reason in the cause.
    throw failed(url, messageOf(error instanceof TypeError ? (error.cause ?? error) : error).trim());
  }
}

async function collect(body: Body): Promise<Buffer> {
  const bytes = await collectBounded(body, LONGEST_ANSWER);
  if (bytes === undefined) throw new Error('its answer has no end');
  return bytes;
}

/** A query may hold a signature that grants access, so it is not shown. */
function failed({ origin, pathname }: URL, reason: string, status?: number): HoldfastError {
  const message = `The request for ${origin}${pathname} failed: ${reason}.`;
  if (status === 404) return new HoldfastError('plugin-not-found', message, { hint: 'Check "source" and "version".' });
  const hint =
    status === 401 || status === 403
      ? 'Put a token for the registry into TF_TOKEN_<host>, with "_" for each dot.'
      : 'Check the network and try again, or install from a folder with "mirror".';
  return new HoldfastError('plugin-registry', message, { hint });
}
