import type { ConnectionOptions } from '@temporalio/client';

type Interceptor = NonNullable<ConnectionOptions['interceptors']>[number];
type Call = ReturnType<Interceptor>;

const CANCELLED = 1;

/**
 * The SDK retries a failed call from a timer. If the connection is closed meanwhile, that throws where nobody can catch
 * it, and ends the program. Placed below the SDK's retries, this makes it a failure of the call.
 */
export const failOnceClosed: Interceptor = (options, nextCall) => {
  try {
    return nextCall(options) as Call;
  } catch {
    const nothing = (): void => undefined;
    const start: Call['start'] = (metadata, listener) =>
      process.nextTick(() =>
        listener?.onReceiveStatus?.({ code: CANCELLED, details: 'The connection was closed.', metadata }),
      );
    const writes = { sendMessage: nothing, sendMessageWithContext: nothing, halfClose: nothing };
    return { start, ...writes, startRead: nothing, cancelWithStatus: nothing } as unknown as Call;
  }
};
