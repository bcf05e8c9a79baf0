import { fromEnv, immutable, sensitive, z } from 'holdfast';

const credential = z.string().regex(/^[!-~]*$/, 'Must have no spaces, line breaks or characters beyond ASCII.');

export const settings = z
  .object({
    region: fromEnv('AWS_REGION', immutable(z.string().regex(/^[a-z0-9-]+$/, 'Must look like eu-west-1.'))).describe(
      'The region that holds the resources.',
    ),
    endpoint: fromEnv('AWS_ENDPOINT_URL', immutable(z.url({ protocol: /^https?$/ }).optional())).describe(
      "A URL to use in place of AWS's own, such as an emulator's. Buckets are then addressed by path.",
    ),
    access_key_id: fromEnv('AWS_ACCESS_KEY_ID', sensitive(credential.optional())).describe(
      "The id of an access key. Without one, the AWS SDK's usual sources are tried: profiles, SSO and roles.",
    ),
    secret_access_key: fromEnv('AWS_SECRET_ACCESS_KEY', sensitive(credential.optional())).describe(
      'The secret of the access key.',
    ),
    session_token: fromEnv('AWS_SESSION_TOKEN', sensitive(credential.optional())).describe(
      "The token of a temporary access key. The environment's token is used only with the environment's key.",
    ),
    profile: fromEnv('AWS_PROFILE', z.string().optional()).describe(
      "A profile in AWS's config files. It wins over a key from the environment, and loses to a key given here.",
    ),
  })
  .refine((config) => !config.access_key_id === !config.secret_access_key, {
    path: ['secret_access_key'],
    error: 'Give both access_key_id and secret_access_key, or neither.',
  });

export type Settings = z.output<typeof settings>;

interface Identity {
  profile?: string;
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

/** Who to sign in as. Each setting falls back to the environment on its own, so two identities may have been mixed. */
export function identityOf(config: Settings): Identity {
  const { access_key_id: accessKeyId, secret_access_key: secretAccessKey, session_token: token, profile } = config;
  const keyIsAmbient = accessKeyId === process.env.AWS_ACCESS_KEY_ID;
  if (!accessKeyId || !secretAccessKey || (profile && keyIsAmbient)) return profile ? { profile } : {};
  const tokenBelongs = keyIsAmbient || token !== process.env.AWS_SESSION_TOKEN;
  return { credentials: { accessKeyId, secretAccessKey, ...(token && tokenBelongs && { sessionToken: token }) } };
}
