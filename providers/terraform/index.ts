export { check } from './check.js';
export { data } from './data.js';
export { output } from './output.js';
