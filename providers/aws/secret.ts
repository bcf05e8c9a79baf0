import type { DescribeSecretResponse, GetSecretValueResponse } from '@aws-sdk/client-secrets-manager';
import { ConfigError, requiresReplace, sensitive, z } from 'holdfast';
import type { Call } from './client.js';
import { given, ignore, notVisible } from './errors.js';
import { assertOurs, markerOf, pendingMarker, recordIntent, wasIntended } from './ownership.js';
import { aws } from './provider.js';
import { fromTagList, tagChanges, tags, toTagList, userTags } from './tags.js';
import { waitUntil } from './wait.js';

const config = z.object({
  name: requiresReplace(
    z.string().regex(/^[\w/+=.@-]{1,512}$/, 'Must be 1 to 512 letters, digits and characters of "/_+=.@-".'),
  ).describe("The secret's name."),
  value: sensitive(z.string().min(1).max(65_536)).describe('The secret text. A change makes a new version.'),
  description: z.string().max(2048).default('').describe('What the secret is for.'),
  tags,
  recovery_window_days: z
    .int()
    .refine((days) => days === 0 || (days >= 7 && days <= 30), 'Must be 0, or from 7 to 30.')
    .default(30)
    .describe(
      'For how many days, from 7 to 30, the deleted secret can be restored and its name stays taken. ' +
        'With 0 it is deleted at once.',
    ),
});

const outputs = z.object({
  name: z.string().describe("The secret's name."),
  arn: z.string().describe("The secret's ARN."),
  version_id: z.string().describe('The id of the version that holds the value.'),
  pending_marker: pendingMarker,
});

type Config = z.output<typeof config>;
type Outputs = z.output<typeof outputs>;

export const secret = aws.resource('secret', {
  description:
    'A text secret in Secrets Manager. One that is scheduled for deletion counts as gone, and adopting it restores ' +
    'it. Import it by its name or ARN.',
  examples: [
    {
      title: 'An API key that is deleted without a recovery window',
      config: { name: 'example/api-key', value: 'first-example-value', recovery_window_days: 0 },
      update: { value: 'second-example-value', description: 'For the payment API.', tags: { team: 'web' } },
    },
  ],
  config,
  outputs,
  replace: 'create-first',
  visibleWithin: '10s',
  identity: ({ config }) => config.name,
  onPlan: ({ action, outputs }) => (action === 'update' && outputs ? { outputs: { arn: outputs.arn } } : undefined),

  async onCreate(ctx) {
    const { name, value, description } = ctx.config;
    const manager = await ctx.client.secretsManager();
    const options = { abortSignal: ctx.signal };
    const wanted = { ...ctx.config.tags, ...markerOf(ctx) };
    const found = await describe(ctx, name);
    if (found === undefined) {
      await recordIntent(ctx);
      const secret = { Name: name, SecretString: value, Description: description, Tags: toTagList(wanted) };
      return outputsOf(await manager.createSecret(secret, options));
    }
    if (found.DeletedDate && !ctx.adopt) {
      throw new ConfigError(`Secret "${name}" is scheduled for deletion, and its name is taken until then.`, {
        field: 'name',
        hint: 'Choose another name, or restore it and take it over with "lifecycle: { adopt: true }".',
      });
    }
    assertOurs(ctx, `Secret "${name}"`, fromTagList(found.Tags));
    if (found.DeletedDate) await manager.restoreSecret({ SecretId: found.ARN }, options);
    return write(ctx, found, { ...ctx.config, tags: wanted });
  },

  // From here on the secret goes by its ARN, which a later secret of the same name does not share.
  async onUpdate(ctx) {
    const found = await describe(ctx, ctx.outputs.arn);
    if (found === undefined) throw notVisible(`Secret "${ctx.config.name}"`);
    return write(ctx, found, ctx.config);
  },

  async onDelete(ctx) {
    const { arn } = ctx.outputs as Partial<Outputs>;
    const days = ctx.config.recovery_window_days;
    const found = await describe(ctx, arn ?? ctx.config.name);
    if (found === undefined || (found.DeletedDate && days > 0)) return;
    if (arn === undefined && !wasIntended(ctx.outputs, fromTagList(found.Tags))) return;
    const SecretId = given(found.ARN, 'ARN');
    const manager = await ctx.client.secretsManager();
    const how = days > 0 ? { RecoveryWindowInDays: days } : { ForceDeleteWithoutRecovery: true };
    await manager
      .deleteSecret({ SecretId, ...how }, { abortSignal: ctx.signal })
      .catch(ignore('ResourceNotFoundException'));
    // Even a delete "at once" runs in the background, and the name is taken until it ends.
    if (days === 0) await waitUntil(ctx.signal, async () => (await describe(ctx, SecretId)) === undefined);
  },

  async onRead(ctx) {
    const found = await describe(ctx, ctx.outputs.arn);
    if (found === undefined || found.DeletedDate) return undefined;
    const current = await currentVersion(ctx, found);
    return {
      config: { ...labelsOf(found), value: current?.SecretString ?? null },
      outputs: current && outputsOf(current),
    };
  },

  async onImport(ctx) {
    const found = await describe(ctx, ctx.id);
    if (found === undefined || found.DeletedDate) return undefined;
    const current = await currentVersion(ctx, found);
    if (current?.SecretString === undefined) {
      throw new ConfigError(`Secret "${ctx.id}" holds no text.`, {
        hint: 'Declare it with a value and "lifecycle: { adopt: true }", which writes that value.',
      });
    }
    const outputs = outputsOf(current);
    return { config: { ...labelsOf(found), name: outputs.name, value: current.SecretString }, outputs };
  },
});

async function describe({ client, signal }: Call, SecretId: string): Promise<DescribeSecretResponse | undefined> {
  const manager = await client.secretsManager();
  return manager.describeSecret({ SecretId }, { abortSignal: signal }).catch(ignore('ResourceNotFoundException'));
}

/** A secret can exist without any version. */
async function currentVersion(call: Call, found: DescribeSecretResponse): Promise<GetSecretValueResponse | undefined> {
  const manager = await call.client.secretsManager();
  return manager
    .getSecretValue({ SecretId: found.ARN }, { abortSignal: call.signal })
    .catch(ignore('ResourceNotFoundException'));
}

async function write(call: Call, found: DescribeSecretResponse, wanted: Config): Promise<Outputs> {
  const manager = await call.client.secretsManager();
  const options = { abortSignal: call.signal };
  const SecretId = found.ARN;

  if ((found.Description ?? '') !== wanted.description) {
    await manager.updateSecret({ SecretId, Description: wanted.description }, options);
  }
  const { set, remove } = tagChanges(fromTagList(found.Tags), wanted.tags);
  if (remove) await manager.untagResource({ SecretId, TagKeys: remove }, options);
  if (set) await manager.tagResource({ SecretId, Tags: toTagList(set) }, options);

  // Versions count against a quota, and a needless one would push the real previous value out of AWSPREVIOUS.
  const current = await currentVersion(call, found);
  if (current?.SecretString === wanted.value) return outputsOf(current);
  return outputsOf(await manager.putSecretValue({ SecretId, SecretString: wanted.value }, options));
}

function labelsOf(found: DescribeSecretResponse): Pick<Config, 'description' | 'tags'> {
  return { description: found.Description ?? '', tags: userTags(fromTagList(found.Tags)) };
}

function outputsOf({ Name, ARN, VersionId }: Pick<GetSecretValueResponse, 'Name' | 'ARN' | 'VersionId'>): Outputs {
  return { name: given(Name, 'Name'), arn: given(ARN, 'ARN'), version_id: given(VersionId, 'VersionId') };
}
