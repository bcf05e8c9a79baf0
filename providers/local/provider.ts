import { defineProvider } from 'holdfast';

export const local = defineProvider('local', {
  description:
    "Files, folders and commands on the machine that runs the worker. Relative paths start at the project's root.",
});
