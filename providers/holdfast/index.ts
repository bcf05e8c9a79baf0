export { config } from './config.js';
export { id } from './id.js';
export { password } from './password.js';
export { secret } from './secret.js';
