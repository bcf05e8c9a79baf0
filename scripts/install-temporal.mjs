// Puts Temporal where the tests look for it, with the product's own finder. Needs a build.
import { join } from 'node:path';
import { findBinary } from '../dist/src/runtime/server/binary.js';
import { root } from './lib/project.mjs';

try {
  await findBinary({ ...process.env, HOLDFAST_TEMPORAL_BIN: '', XDG_CACHE_HOME: join(root, '.cache') }, console.error);
} catch (error) {
  console.error([error.message, error.hint].filter(Boolean).join('\n'));
  process.exitCode = 1;
}
