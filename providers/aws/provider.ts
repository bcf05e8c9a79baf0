import { defineProvider } from 'holdfast';
import { AwsClient } from './client.js';
import { settings } from './settings.js';

export const aws = defineProvider('aws', {
  description:
    'S3, SQS, DynamoDB and Secrets Manager. Each service needs its `@aws-sdk/client-*` package, which is loaded on ' +
    'first use. This provider was tested against moto, an emulator, and has not met real AWS.\n\n' +
    'Buckets and their objects are deleted by name: one that somebody else has made in place of ours is deleted too. ' +
    'A queue, a table or a secret that has taken the place of ours is left alone.',
  config: settings,
  configure: (config) => new AwsClient(config),
});
