export { command } from './command.js';
export { envData } from './data-env.js';
export { fileData } from './data-file.js';
export { directory } from './directory.js';
export { file } from './file.js';
