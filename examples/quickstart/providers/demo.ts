import { defineProvider, dependency, sensitive, z, type CreateContext } from 'holdfast';
import { directory, file } from 'holdfast/providers/local';

const demo = defineProvider('demo');

const siteConfig = z.object({
  folder: dependency(directory).describe('The folder that the site goes in.'),
  title: z.string().describe('The heading of the page.'),
  admin_password: sensitive(z.string()).describe('Goes in a file that only its owner can read.'),
});

const siteOutputs = z.object({ page: z.string().describe('The path of the page.') });

export const site = demo.resource('site', {
  description: 'A page and its private settings. Each is a subresource, so Holdfast deletes them with the site.',
  config: siteConfig,
  outputs: siteOutputs,
  onCreate: publish,
  onUpdate: publish,
  onDelete: () => undefined,
});

type Outputs = z.output<typeof siteOutputs>;
type Context = CreateContext<z.output<typeof siteConfig>, Outputs, undefined>;

async function publish({ name, config, subresources }: Context): Promise<Outputs> {
  const folder = await config.folder.resolve();

  const page = await subresources.apply(file, {
    name: `${name}-page`,
    config: { path: `${folder.outputs.path}/index.txt`, content: `${config.title}\n` },
  });
  await subresources.apply(file, {
    name: `${name}-settings`,
    config: {
      path: `${folder.outputs.path}/settings.json`,
      content: `${JSON.stringify({ admin_password: config.admin_password })}\n`,
      mode: '0600',
    },
  });

  const { outputs } = await page.waitReady({ timeout: '1m' });
  return { page: outputs.path };
}
