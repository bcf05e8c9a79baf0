import { variable } from '../settings/rules.js';
import type { Environment } from '../user-folders.js';

/** Where OpenTelemetry's standard variables say that traces go, if anywhere. */
export function tracesUrl(env: Environment): string | undefined {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === 'true' || env.OTEL_TRACES_EXPORTER === 'none') return undefined;
  const base = variable(env, 'OTEL_EXPORTER_OTLP_ENDPOINT')?.replace(/\/*$/, '/v1/traces');
  return variable(env, 'OTEL_EXPORTER_OTLP_TRACES_ENDPOINT') ?? base;
}
