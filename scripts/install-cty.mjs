// Installs pyvider-cty, a second implementation of Terraform's value codecs that ours are compared with, into .cache/cty.
import { installPython } from './lib/python.mjs';

installPython('cty', ['pyvider-cty==0.6.3']);
