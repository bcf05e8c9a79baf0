import type { Catalog } from '../engine/catalog.js';
import type { Manifest } from '../model/declaration.js';
import { parsePath } from '../model/path.js';
import type { RunReport } from '../model/report.js';

/** Adds file, line and column to each error that names a field. The store keeps no places, as files change. */
export function withPlaces(report: RunReport, manifests: Manifest[], catalog: Catalog): RunReport {
  if (report.resources.every(({ error }) => error?.field === undefined)) return report;
  const declared = new Map(manifests.map((manifest) => [catalog.canonical(manifest.address), manifest]));
  const resources = report.resources.map((resource) => {
    const { address, error } = resource;
    const path = parsePath(error?.field ?? '');
    const place = path && declared.get(address)?.locate(['config', ...path]);
    return error && place ? { ...resource, error: { ...error, ...place } } : resource;
  });
  return { ...report, resources };
}
