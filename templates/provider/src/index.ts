// Manifests can use what this module exports.
export { note } from './note.js';
