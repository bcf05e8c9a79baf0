export { object } from './object.js';
export { path } from './path.js';
export { request } from './request.js';

// Only so that a provider that depends on these types can emit its declarations.
export type { HttpClient } from './client.js';
