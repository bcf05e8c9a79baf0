// Installs moto, the AWS emulator that the aws provider's tests run against, into .cache/moto.
import { installPython } from './lib/python.mjs';

// moto's `server` extra brings the dependencies of every service. Of those, serving needs only Flask.
installPython('moto', ['moto[s3,dynamodb]==5.2.7', 'flask>=3,<4', 'flask-cors>=6,<7']);
