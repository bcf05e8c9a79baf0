export { dynamodbTable } from './dynamodb-table.js';
export { s3Bucket } from './s3-bucket.js';
export { s3Object } from './s3-object.js';
export { secret } from './secret.js';
export { sqsQueue } from './sqs-queue.js';

// Only so that a provider that depends on these types can emit its declarations.
export type { AwsClient } from './client.js';
