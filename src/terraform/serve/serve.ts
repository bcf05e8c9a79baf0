import { divertStrays } from '../../engine/call/strays.js';
import { Catalog, exportsOf, type ProviderModule } from '../../engine/catalog.js';
import { HoldfastError, messageOf } from '../../model/errors.js';
import { formatHandshake, readClient } from '../protocol/handshake.js';
import { handlersFor } from './handlers.js';
import { offerOf } from './offer.js';
import { openSession } from './session.js';

type Modules = ProviderModule | ProviderModule[];

interface ServeOptions {
  /** Which provider to serve, when the modules export several. The others' types can be subresources. */
  provider?: string;
}

const PARENT_CHECK_MS = 1000;

/**
 * Turns this process into a Terraform provider, over protocol 6. It ends the process when Terraform is done with it.
 * Given a function that imports the modules, it also keeps what they print as they load from spoiling the handshake.
 */
export async function serveProvider(
  modules: Modules | (() => Promise<Modules>),
  options: ServeOptions = {},
): Promise<void> {
  const parent = process.ppid;
  const [print, complain] = [process.stdout.write.bind(process.stdout), process.stderr.write.bind(process.stderr)];
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  const fail = (error: unknown): void => {
    const hint = error instanceof HoldfastError ? error.hint : undefined;
    const text = `${[messageOf(error), hint].filter(Boolean).join(' ')}\n`;
    // Terraform shows the user a first line that is no handshake, and standard error only in its log.
    (readClient(process.env) ? print : complain)(text.replace(/\n(?!$)/g, ' '), () => process.exit(1));
  };
  /** In the form that Terraform's log takes. */
  const log = (level: string, message: string, fields?: object): void =>
    void complain(`${JSON.stringify({ '@level': level, '@message': message, ...fields })}\n`);

  try {
    const certificate = requireClient();
    divertStrays({
      printed: (text) => log('info', text),
      warning: (message) => log('warn', message),
      // Terraform shows the user what follows this word.
      crashed: (error) => void complain(`panic: ${error.stack ?? messageOf(error)}\n`, () => process.exit(1)),
    });
    const loaded = typeof modules === 'function' ? await modules() : modules;
    const catalog = new Catalog();
    for (const member of [loaded].flat().flatMap(exportsOf)) catalog.add(member);
    const session = openSession(offerOf(catalog, options.provider), (address, event) =>
      log(event.level, event.message, { address, fields: event.fields }),
    );
    const end = (): void => void session.clients.dispose().then(() => process.exit(0));
    // Ctrl-C reaches the whole process group. Terraform decides what comes of it.
    process.on('SIGINT', () => undefined);
    process.on('SIGTERM', () => session.stop.abort());
    setInterval(() => process.ppid !== parent && end(), PARENT_CHECK_MS).unref();

    const { listen } = await import('./listen.js');
    print(`${formatHandshake(await listen(handlersFor(session), certificate, end))}\n`);
  } catch (error) {
    fail(error);
  }
}

/** Returns its certificate. */
function requireClient(): string {
  const client = readClient(process.env);
  const refusal = (message: string, hint: string): HoldfastError =>
    new HoldfastError('plugin-handshake', message, { hint });
  if (client === undefined)
    throw refusal(
      'This is a Terraform provider, and is not meant to be run by hand.',
      'Terraform starts it as needed.',
    );
  if (client.versions.length > 0 && !client.versions.includes(6))
    throw refusal('This provider speaks only version 6 of the plugin protocol.', 'Use Terraform 1.1.5 or later.');
  if (client.certificate === '')
    throw refusal('This provider serves only a client that has sent its certificate.', 'Unset TF_DISABLE_PLUGIN_TLS.');
  return client.certificate;
}
