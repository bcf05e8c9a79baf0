import { ProviderError } from 'holdfast';

interface SdkError extends NodeJS.ErrnoException {
  $metadata?: { httpStatusCode?: number; requestId?: string; clockSkewCorrected?: boolean };
  $response?: { headers?: Record<string, string | undefined> };
}

const BAD_CREDENTIALS = new Set([
  'AuthFailure',
  'CredentialsProviderError',
  'ExpiredToken',
  'ExpiredTokenException',
  'IncompleteSignature',
  'IncompleteSignatureException',
  'InvalidAccessKeyId',
  'InvalidClientTokenId',
  'InvalidSignatureException',
  'InvalidToken',
  'MissingAuthenticationToken',
  'SignatureDoesNotMatch',
  'TokenProviderError',
  'UnrecognizedClientException',
]);

// AWS sends all of these with a 4xx status, like the mistakes that no retry can mend.
const TRANSIENT = new Set([
  // Too many requests.
  'LimitExceededException',
  'ProvisionedThroughputExceededException',
  'RequestLimitExceeded',
  'RequestThrottled',
  'RequestTimeout',
  'SlowDown',
  'Throttling',
  'ThrottlingException',
  // Another operation on the object is under way.
  'ConditionalRequestConflict',
  'OperationAborted',
  'QueueDeletedRecently',
  'ResourceInUseException',
  // Something made a moment ago is not visible yet.
  'NoSuchBucket',
  'QueueDoesNotExist',
  'ResourceNotFoundException',
  // A create met an object that the look before it had missed. The next attempt finds out whose it is.
  'BucketAlreadyOwnedByYou',
  'PreconditionFailed',
  'QueueNameExists',
  'ResourceExistsException',
]);

/** Sorts an error of the AWS SDK. It is not kept as the cause, since S3's errors quote the key and the signature. */
export function toProviderError(error: SdkError, operation: string): ProviderError {
  const { httpStatusCode: status, requestId, clockSkewCorrected = false } = error.$metadata ?? {};
  const code = error.name === 'Error' || error.name === 'AggregateError' ? (error.code ?? error.name) : error.name;
  const details = { code, status, requestId };
  if (!clockSkewCorrected && (BAD_CREDENTIALS.has(code) || status === 401)) {
    return new ProviderError(`${operation} failed: the AWS credentials are missing, wrong or expired (${code}).`, {
      retryable: false,
      hint: "Check access_key_id, secret_access_key and session_token, or profile, in the aws provider's settings.",
      details,
    });
  }
  const refused = status !== undefined && status >= 300 && status < 500 && status !== 408 && status !== 429;
  return new ProviderError(`${operation} failed with ${code}: ${error.message}`, {
    retryable: !refused || clockSkewCorrected || TRANSIENT.has(code),
    retryAfter: code === 'QueueDeletedRecently' ? '60s' : retryAfterOf(error),
    hint: hintFor(status),
    details,
  });
}

function retryAfterOf(error: SdkError): number | undefined {
  const seconds = Number(error.$response?.headers?.['retry-after']);
  return Number.isFinite(seconds) && seconds > 0 ? seconds * 1000 : undefined;
}

function hintFor(status: number | undefined): string | undefined {
  if (status === undefined) return "Check the network, and region and endpoint in the aws provider's settings.";
  if (status === 301) return "The bucket is in another region than the aws provider's settings name.";
  if (status === 403) return 'Check that the credentials allow this, and that the name is not in another account.';
  return undefined;
}

/** Whether AWS answered with one of these error codes. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof ProviderError && codes.includes((error.details as { code?: string } | undefined)?.code ?? '');
}

/** For `.catch()`: turns these error codes into `undefined`. */
export function ignore(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
    return undefined;
  };
}

/** The SDK types every field of a reply as optional, even those that AWS always sends. */
export function given<Value>(value: Value | undefined, field: string): Value {
  if (value === undefined) throw new ProviderError(`AWS's reply has no ${field}.`);
  return value;
}

/** For an object that should exist. AWS may show one late, so this is tried again. */
export function notVisible(what: string): ProviderError {
  return new ProviderError(`${what} is gone, or not visible yet.`);
}
