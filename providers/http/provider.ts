import { defineProvider } from 'holdfast';
import { HttpClient } from './client.js';
import { settings } from './settings.js';

export const http = defineProvider('http', {
  description: 'Objects in any JSON REST API. Redirects are followed only within the origin of `base_url`.',
  config: settings,
  configure: (config) => new HttpClient(config),
});
