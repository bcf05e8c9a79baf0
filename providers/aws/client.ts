import type { DynamoDB } from '@aws-sdk/client-dynamodb';
import type { S3 } from '@aws-sdk/client-s3';
import type { SecretsManager } from '@aws-sdk/client-secrets-manager';
import type { SQS } from '@aws-sdk/client-sqs';
import { ProviderError } from 'holdfast';
import { toProviderError } from './errors.js';
import { identityOf, type Settings } from './settings.js';

/** The part of a lifecycle call's context that talking to AWS takes. */
export interface Call {
  client: AwsClient;
  signal: AbortSignal;
}

type Handler = (request: never) => Promise<unknown>;

interface Service {
  destroy(): void;
  middlewareStack: {
    add(middleware: (next: Handler, context: { commandName?: string }) => Handler, at: { step: 'initialize' }): void;
  };
}

/** The services' clients, each loaded on first use. Whatever they throw is a `ProviderError`. */
export class AwsClient {
  readonly region: string;
  readonly endpoint: string | undefined;
  readonly #options;
  readonly #services = new Map<string, Promise<Service>>();

  constructor(settings: Settings) {
    this.region = settings.region;
    this.endpoint = settings.endpoint;
    this.#options = {
      ...identityOf(settings),
      region: settings.region,
      endpoint: settings.endpoint,
      // The engine retries, and shows each attempt.
      maxAttempts: 1,
      requestHandler: { connectionTimeout: 30_000, socketTimeout: 60_000 },
    };
  }

  s3(): Promise<S3> {
    return this.#service('@aws-sdk/client-s3', async () => {
      const { S3 } = await import('@aws-sdk/client-s3');
      return new S3({ ...this.#options, forcePathStyle: this.endpoint !== undefined });
    });
  }

  sqs(): Promise<SQS> {
    return this.#service('@aws-sdk/client-sqs', async () => {
      const { SQS } = await import('@aws-sdk/client-sqs');
      return new SQS({ ...this.#options, useQueueUrlAsEndpoint: false });
    });
  }

  dynamodb(): Promise<DynamoDB> {
    return this.#service('@aws-sdk/client-dynamodb', async () => {
      const { DynamoDB } = await import('@aws-sdk/client-dynamodb');
      return new DynamoDB(this.#options);
    });
  }

  secretsManager(): Promise<SecretsManager> {
    return this.#service('@aws-sdk/client-secrets-manager', async () => {
      const { SecretsManager } = await import('@aws-sdk/client-secrets-manager');
      return new SecretsManager(this.#options);
    });
  }

  async close(): Promise<void> {
    for (const service of await Promise.allSettled(this.#services.values())) {
      if (service.status === 'fulfilled') service.value.destroy();
    }
  }

  #service<Api extends Service>(packageName: string, create: () => Promise<Api>): Promise<Api> {
    const service = this.#services.get(packageName) ?? load(packageName, create);
    this.#services.set(packageName, service);
    return service as Promise<Api>;
  }
}

async function load(packageName: string, create: () => Promise<Service>): Promise<Service> {
  // On Node 20 the SDK prints a notice about its future releases, which would tear through the progress display.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const service = await create().catch((error: unknown) => {
    if (!(error as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) throw error;
    throw new ProviderError(`This resource needs the package ${packageName}, which is not installed.`, {
      retryable: false,
      hint: `Run "npm install ${packageName}" where holdfast is installed, and restart any worker.`,
      cause: error,
    });
  });
  service.middlewareStack.add(
    (next, { commandName = 'A request' }) =>
      (request) =>
        next(request).catch((error: unknown) => {
          throw toProviderError(error as Error, commandName.replace(/Command$/, ''));
        }),
    { step: 'initialize' },
  );
  return service;
}
