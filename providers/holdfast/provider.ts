import { defineProvider } from 'holdfast';

export const holdfast = defineProvider('holdfast', {
  description: "Values that live in Holdfast's own store: secrets, shared settings, passwords and ids.",
});
