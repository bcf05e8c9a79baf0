import type { MethodDefinition } from '@grpc/grpc-js';
import { fromJSON, type MessageTypeDefinition } from '@grpc/proto-loader';
import { mapValues } from '../../model/value.js';
import type { ProtocolVersion } from './handshake.js';
import { ENUMS, MESSAGES, MESSAGES_5, type Draft, type Message, type MessageName } from './messages.js';

/** Request, response, and the name in version 5 where it is another. */
const PROVIDER = {
  GetProviderSchema: ['Empty', 'SchemaResponse', 'GetSchema'],
  ValidateProviderConfig: ['ValidateProviderRequest', 'ValidateProviderResponse', 'PrepareProviderConfig'],
  ValidateResourceConfig: ['ValidateResourceRequest', 'Diagnostics', 'ValidateResourceTypeConfig'],
  ValidateDataResourceConfig: ['ValidateDataRequest', 'Diagnostics', 'ValidateDataSourceConfig'],
  ConfigureProvider: ['ConfigureRequest', 'Diagnostics', 'Configure'],
  UpgradeResourceState: ['UpgradeRequest', 'UpgradeResponse'],
  ReadResource: ['ReadRequest', 'ReadResponse'],
  PlanResourceChange: ['PlanRequest', 'PlanResponse'],
  ApplyResourceChange: ['ApplyRequest', 'ApplyResponse'],
  ImportResourceState: ['ImportRequest', 'ImportResponse'],
  ReadDataSource: ['ReadDataRequest', 'ReadDataResponse'],
  GetFunctions: ['Empty', 'FunctionsResponse'],
  CallFunction: ['CallRequest', 'CallResponse'],
  StopProvider: ['Empty', 'StopResponse', 'Stop'],
} as const;

/** As version 6 names it. */
export type ProviderMethod = keyof typeof PROVIDER;
export type RequestName<Name extends ProviderMethod> = (typeof PROVIDER)[Name][0];
export type ResponseName<Name extends ProviderMethod> = (typeof PROVIDER)[Name][1];

/** Fits `Server.addService`, `Client.makeUnaryRequest` and `Client.makeServerStreamRequest`. */
export interface Method<Request extends MessageName, Response extends MessageName> extends MethodDefinition<
  Draft<Request>,
  Draft<Response>
> {
  requestDeserialize: (bytes: Buffer) => Message<Request>;
  responseDeserialize: (bytes: Buffer) => Message<Response>;
}

export type ProviderService = { [Name in ProviderMethod]: Method<RequestName<Name>, ResponseName<Name>> };

/** For both ends of a channel. A large provider's schema is far past gRPC's usual limit of 4 MiB. */
export const CHANNEL_OPTIONS = {
  'grpc.max_receive_message_length': 256 * 1024 * 1024,
  'grpc.max_send_message_length': 256 * 1024 * 1024,
  // In megabytes. Past the default of 10, Node refuses new calls on the connection.
  'grpc-node.max_session_memory': Number.MAX_SAFE_INTEGER,
} as const;

type Fields = Record<string, readonly [number, string]>;

function describeMessage(fields: Fields): object {
  const optional = Object.keys(fields).filter((name) => fields[name]?.[1].endsWith('?'));
  return {
    fields: mapValues(fields, ([id, type]) => ({
      id,
      type: type.replace(/\W+$/, ''),
      ...(type.endsWith('[]') && { rule: 'repeated' }),
      ...(type.endsWith('{}') && { keyType: 'string' }),
    })),
    // Protocol Buffers tell an absent scalar from a zero only in a "oneof".
    oneofs: Object.fromEntries(optional.map((name) => [`_${name}`, { oneof: [name] }])),
  };
}

function loadCodecs(messages: Record<MessageName, Fields>): Record<MessageName, MessageTypeDefinition<object, object>> {
  const enums = mapValues<readonly string[], object>(ENUMS, (names) => ({
    values: Object.fromEntries(names.map((name, number) => [name, number])),
  }));
  const nested = { ...enums, ...mapValues(messages, describeMessage) };
  return fromJSON({ nested }, { longs: Number, enums: String, defaults: true }) as ReturnType<typeof loadCodecs>;
}

const codecs: Partial<Record<ProtocolVersion, ReturnType<typeof loadCodecs>>> = {};

function method<Request extends MessageName, Response extends MessageName>(
  path: string,
  request: Request,
  response: Response,
  version: ProtocolVersion = 6,
): Method<Request, Response> {
  const codec = (name: MessageName): MessageTypeDefinition<object, object> =>
    (codecs[version] ??= loadCodecs(version === 5 ? { ...MESSAGES, ...MESSAGES_5 } : MESSAGES))[name];
  return {
    path,
    requestStream: false,
    responseStream: false,
    requestSerialize: (message) => codec(request).serialize(message),
    requestDeserialize: (bytes) => codec(request).deserialize(bytes) as Message<Request>,
    responseSerialize: (message) => codec(response).serialize(message),
    responseDeserialize: (bytes) => codec(response).deserialize(bytes) as Message<Response>,
  };
}

/** The calls of a provider. Both versions have the same names and messages here, and differ only on the wire. */
export function providerService(version: ProtocolVersion): ProviderService {
  return mapValues<readonly [MessageName, MessageName, string?], unknown>(PROVIDER, ([request, response, old], name) =>
    method(`/tfplugin${version}.Provider/${version === 5 ? (old ?? name) : name}`, request, response, version),
  ) as ProviderService;
}

/** What every plugin serves beside the provider. */
export const PLUGIN_SERVICE = {
  /** Asks the process to exit. It may do so before it answers. */
  Shutdown: method('/plugin.GRPCController/Shutdown', 'Empty', 'Empty'),
  /** What the plugin prints after its handshake. A Go plugin blocks once too much of that is unread. */
  StreamStdio: { ...method('/plugin.GRPCStdio/StreamStdio', 'Empty', 'StdioData'), responseStream: true },
  /** The service to ask about is `plugin`. */
  Check: method('/grpc.health.v1.Health/Check', 'HealthRequest', 'HealthResponse'),
};
