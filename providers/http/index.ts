export { object } from './object.js';
export { path } from './path.js';
export { request } from './request.js';
