import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { S3 } from '@aws-sdk/client-s3';
import { SecretsManager } from '@aws-sdk/client-secrets-manager';
import { SQS } from '@aws-sdk/client-sqs';
import { ProviderHarness } from 'holdfast/testing';
import { afterAll, expect, onTestFinished } from 'vitest';
import { startMoto } from '../support/moto.js';
import { listen, type Answer, type Received } from '../support/rest-server.js';

/** Stands between the provider and moto. `forward` lets the request through; returning nothing drops the connection. */
type Intercept = (
  request: Received & { operation: string },
  forward: (changes?: Partial<Received>) => Promise<Answer>,
) => Answer | undefined | Promise<Answer | undefined>;

/** An error as SQS, DynamoDB and Secrets Manager send it. */
export const jsonError = (status: number, code: string, message = code, headers = {}): Answer => ({
  status,
  headers,
  body: { __type: code, message },
});

export const s3Error = (status: number, code: string, message = code, headers = {}): Answer => ({
  status,
  headers,
  body: `<Error><Code>${code}</Code><Message>${message}</Message></Error>`,
});

/** The result of a call that must succeed. */
export async function ok<Result extends { error: unknown }>(call: Promise<Result>) {
  const result = await call;
  expect(result.error).toBeUndefined();
  return result;
}

/** moto for one test file, with AWS's own clients to check it by. */
export async function startWorld() {
  const moto = await startMoto();
  const clients = {
    s3: new S3(moto.clientConfig),
    sqs: new SQS(moto.clientConfig),
    dynamodb: new DynamoDB(moto.clientConfig),
    secrets: new SecretsManager(moto.clientConfig),
  };
  afterAll(async () => {
    for (const client of Object.values(clients)) client.destroy();
    await moto.stop();
  });

  function connect(settings = {}) {
    const harness = new ProviderHarness({ settings: { aws: { ...moto.settings, ...settings } } });
    onTestFinished(() => harness.close());
    return harness;
  }

  async function forward({ method, url, headers, body }: Received): Promise<Answer> {
    const kept = Object.entries(headers).filter(([name]) => !/^(host|connection|expect|content-length)$/.test(name));
    const reply = await fetch(moto.endpoint + url, { method, headers: kept as string[][], body: body || undefined });
    return { status: reply.status, headers: Object.fromEntries(reply.headers), body: await reply.text() };
  }

  /** For what moto cannot show: lost replies, throttling, refusals, delays and pages. */
  async function through(intercept: Intercept, settings = {}) {
    const proxy = await listen(async (request, response) => {
      const operation = String(request.headers['x-amz-target'] ?? request.method).replace(/.*\./, '');
      const answer = await intercept({ ...request, operation }, (changes) => forward({ ...request, ...changes }));
      if (answer === undefined) response.destroy();
      return answer;
    });
    onTestFinished(proxy.stop);
    return connect({ endpoint: proxy.url, ...settings });
  }

  return { ...clients, moto, connect, through };
}
