import { InterceptingCall, status, type Interceptor, type NextCall } from '@grpc/grpc-js';

/**
 * The SDK retries a failed call from a timer. If the connection is closed meanwhile, that throws where nobody can catch
 * it, and ends the program. Placed below the SDK's retries, this makes it a failure of the call.
 */
export const failOnceClosed: Interceptor = (options, nextCall) => {
  try {
    return new InterceptingCall(nextCall(options));
  } catch {
    return new InterceptingCall(CLOSED);
  }
};

const nothing = (): undefined => undefined;

const CLOSED: ReturnType<NextCall> = {
  start: (metadata, listener) =>
    process.nextTick(() => {
      // gRPC gives every call a message before its status, and the SDK counts on that.
      listener?.onReceiveMessage?.(null);
      listener?.onReceiveStatus?.({
        code: status.FAILED_PRECONDITION,
        details: 'The connection was closed.',
        metadata,
      });
    }),
  sendMessage: nothing,
  sendMessageWithContext: nothing,
  halfClose: nothing,
  startRead: nothing,
  cancelWithStatus: nothing,
  getPeer: () => 'unknown',
  getAuthContext: () => null,
};
