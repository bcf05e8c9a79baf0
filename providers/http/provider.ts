import { defineProvider } from 'holdfast';
import { HttpClient } from './client.js';
import { settings } from './settings.js';

export const http = defineProvider('http', {
  description:
    'Objects in any JSON REST API. They are created only by POST, and a reply may be at most 4 MiB. ' +
    'Redirects are followed only within the origin of `base_url`.',
  config: settings,
  configure: (config) => new HttpClient(config),
});
