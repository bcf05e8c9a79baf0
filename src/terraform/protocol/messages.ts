// The messages of the plugin protocol, as far as Holdfast sends or reads them. Only a field's number and type reach the
// wire, so messages of one layout share an entry. A type is a scalar, an enum or a message: `T[]` is a list of it,
// `T{}` a map from strings, and `T?` a scalar that may be absent. Any other absent scalar reads as its zero.

/** A name's position is its number. */
export const ENUMS = {
  Severity: ['invalid', 'error', 'warning'],
  TextKind: ['plain', 'markdown'],
  Nesting: ['invalid', 'single', 'list', 'set', 'map', 'group'],
  DeferralReason: ['unknown', 'resource-config-unknown', 'provider-config-unknown', 'absent-prerequisite'],
  StdioChannel: ['invalid', 'stdout', 'stderr'],
  HealthStatus: ['unknown', 'serving', 'not-serving', 'service-unknown'],
} as const;

const ATTRIBUTE = {
  name: [1, 'string'],
  /** A cty type as JSON. Empty when there is a `nestedType`. */
  type: [2, 'bytes'],
  description: [3, 'string'],
  required: [4, 'bool'],
  optional: [5, 'bool'],
  computed: [6, 'bool'],
  sensitive: [7, 'bool'],
  descriptionKind: [8, 'TextKind'],
  deprecated: [9, 'bool'],
} as const;

const DIAGNOSTICS = 'Diagnostic[]';

/** Version 6. */
export const MESSAGES = {
  Empty: {},
  DynamicValue: { msgpack: [1, 'bytes'], json: [2, 'bytes'] },
  RawState: { json: [1, 'bytes'], flatmap: [2, 'string{}'] },
  Diagnostic: { severity: [1, 'Severity'], summary: [2, 'string'], detail: [3, 'string'], attribute: [4, 'Path'] },
  Path: { steps: [1, 'Step[]'] },
  Step: { attribute: [1, 'string?'], key: [2, 'string?'], index: [3, 'int64?'] },
  Deferral: { reason: [1, 'DeferralReason'] },
  Identity: { data: [1, 'DynamicValue'] },
  ServerCapabilities: { planDestroy: [1, 'bool'], schemaOptional: [2, 'bool'], moveResourceState: [3, 'bool'] },
  ClientCapabilities: { deferralAllowed: [1, 'bool'], writeOnlyAllowed: [2, 'bool'] },

  Schema: { version: [1, 'int64'], block: [2, 'Block'] },
  Block: {
    attributes: [2, 'Attribute[]'],
    blocks: [3, 'NestedBlock[]'],
    description: [4, 'string'],
    descriptionKind: [5, 'TextKind'],
    deprecated: [6, 'bool'],
    deprecationMessage: [7, 'string'],
  },
  Attribute: {
    ...ATTRIBUTE,
    nestedType: [10, 'NestedType'],
    writeOnly: [11, 'bool'],
    deprecationMessage: [12, 'string'],
  },
  NestedType: { attributes: [1, 'Attribute[]'], nesting: [3, 'Nesting'] },
  NestedBlock: {
    name: [1, 'string'],
    block: [2, 'Block'],
    nesting: [3, 'Nesting'],
    minItems: [4, 'int64'],
    maxItems: [5, 'int64'],
  },
  Function: {
    parameters: [1, 'Parameter[]'],
    variadic: [2, 'Parameter'],
    returns: [3, 'Returns'],
    summary: [4, 'string'],
    description: [5, 'string'],
    descriptionKind: [6, 'TextKind'],
    deprecationMessage: [7, 'string'],
  },
  Parameter: {
    name: [1, 'string'],
    type: [2, 'bytes'],
    allowNull: [3, 'bool'],
    allowUnknown: [4, 'bool'],
    description: [5, 'string'],
    descriptionKind: [6, 'TextKind'],
  },
  Returns: { type: [1, 'bytes'] },
  SchemaResponse: {
    provider: [1, 'Schema'],
    resources: [2, 'Schema{}'],
    dataSources: [3, 'Schema{}'],
    diagnostics: [4, DIAGNOSTICS],
    providerMeta: [5, 'Schema'],
    capabilities: [6, 'ServerCapabilities'],
    functions: [7, 'Function{}'],
  },

  Diagnostics: { diagnostics: [1, DIAGNOSTICS] },
  ValidateProviderRequest: { config: [1, 'DynamicValue'] },
  /** Only version 5 prepares a config. */
  ValidateProviderResponse: { preparedConfig: [1, 'DynamicValue'], diagnostics: [2, DIAGNOSTICS] },
  ValidateResourceRequest: { typeName: [1, 'string'], config: [2, 'DynamicValue'], client: [3, 'ClientCapabilities'] },
  ValidateDataRequest: { typeName: [1, 'string'], config: [2, 'DynamicValue'] },
  ConfigureRequest: { terraformVersion: [1, 'string'], config: [2, 'DynamicValue'], client: [3, 'ClientCapabilities'] },
  UpgradeRequest: { typeName: [1, 'string'], version: [2, 'int64'], rawState: [3, 'RawState'] },
  UpgradeResponse: { state: [1, 'DynamicValue'], diagnostics: [2, DIAGNOSTICS] },
  ReadRequest: {
    typeName: [1, 'string'],
    state: [2, 'DynamicValue'],
    private: [3, 'bytes'],
    providerMeta: [4, 'DynamicValue'],
    client: [5, 'ClientCapabilities'],
    identity: [6, 'Identity'],
  },
  ReadResponse: {
    state: [1, 'DynamicValue'],
    diagnostics: [2, DIAGNOSTICS],
    private: [3, 'bytes'],
    deferred: [4, 'Deferral'],
    identity: [5, 'Identity'],
  },
  PlanRequest: {
    typeName: [1, 'string'],
    priorState: [2, 'DynamicValue'],
    proposedState: [3, 'DynamicValue'],
    config: [4, 'DynamicValue'],
    private: [5, 'bytes'],
    providerMeta: [6, 'DynamicValue'],
    client: [7, 'ClientCapabilities'],
    identity: [8, 'Identity'],
  },
  PlanResponse: {
    plannedState: [1, 'DynamicValue'],
    requiresReplace: [2, 'Path[]'],
    private: [3, 'bytes'],
    diagnostics: [4, DIAGNOSTICS],
    legacyTypeSystem: [5, 'bool'],
    deferred: [6, 'Deferral'],
    identity: [7, 'Identity'],
  },
  ApplyRequest: {
    typeName: [1, 'string'],
    priorState: [2, 'DynamicValue'],
    plannedState: [3, 'DynamicValue'],
    config: [4, 'DynamicValue'],
    private: [5, 'bytes'],
    providerMeta: [6, 'DynamicValue'],
    identity: [7, 'Identity'],
  },
  ApplyResponse: {
    state: [1, 'DynamicValue'],
    private: [2, 'bytes'],
    diagnostics: [3, DIAGNOSTICS],
    legacyTypeSystem: [4, 'bool'],
    identity: [5, 'Identity'],
  },
  ImportRequest: { typeName: [1, 'string'], id: [2, 'string'], client: [3, 'ClientCapabilities'] },
  Imported: { typeName: [1, 'string'], state: [2, 'DynamicValue'], private: [3, 'bytes'], identity: [4, 'Identity'] },
  ImportResponse: { resources: [1, 'Imported[]'], diagnostics: [2, DIAGNOSTICS], deferred: [3, 'Deferral'] },
  ReadDataRequest: {
    typeName: [1, 'string'],
    config: [2, 'DynamicValue'],
    providerMeta: [3, 'DynamicValue'],
    client: [4, 'ClientCapabilities'],
  },
  ReadDataResponse: { state: [1, 'DynamicValue'], diagnostics: [2, DIAGNOSTICS], deferred: [3, 'Deferral'] },
  FunctionsResponse: { functions: [1, 'Function{}'], diagnostics: [2, DIAGNOSTICS] },
  CallRequest: { name: [1, 'string'], arguments: [2, 'DynamicValue[]'] },
  CallResponse: { result: [1, 'DynamicValue'], error: [2, 'CallError'] },
  CallError: { text: [1, 'string'], argument: [2, 'int64?'] },
  StopResponse: { error: [1, 'string'] },

  StdioData: { channel: [1, 'StdioChannel'], data: [2, 'bytes'] },
  HealthRequest: { service: [1, 'string'] },
  HealthResponse: { status: [1, 'HealthStatus'] },
} as const;

/** Where version 5 differs. It has no nested types: their number is one that is never sent, so they read as null. */
export const MESSAGES_5 = {
  Attribute: {
    ...ATTRIBUTE,
    writeOnly: [10, 'bool'],
    deprecationMessage: [11, 'string'],
    nestedType: [2 ** 29 - 1, 'NestedType'],
  },
} as const;

type Messages = typeof MESSAGES;
export type MessageName = keyof Messages;

type Scalars = { string: string; bytes: Uint8Array; bool: boolean; int64: number } & {
  [Name in keyof typeof ENUMS]: (typeof ENUMS)[Name][number];
};

type One<Type, Sent> = Type extends keyof Scalars
  ? Scalars[Type]
  : Type extends MessageName
    ? Sent extends true
      ? Draft<Type>
      : Message<Type>
    : never;

type FieldOf<Entry, Sent> = Entry extends readonly [number, infer Type]
  ? Type extends `${infer Item}[]`
    ? One<Item, Sent>[]
    : Type extends `${infer Item}{}`
      ? Record<string, One<Item, Sent>>
      : Type extends `${infer Item}?`
        ? One<Item, Sent> | undefined
        : One<Type, Sent> | (Type extends MessageName ? null : never)
  : never;

/** A message as it is received: it has every field, and an absent inner message is null. */
export type Message<Name extends MessageName> = {
  -readonly [Field in keyof Messages[Name]]: FieldOf<Messages[Name][Field], false>;
};

/** A message to send: any field may be left out. */
export type Draft<Name extends MessageName> = {
  -readonly [Field in keyof Messages[Name]]?: FieldOf<Messages[Name][Field], true>;
};
