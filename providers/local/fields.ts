import { z } from 'holdfast';

/** The system ends a string at NUL, so a path, an argument or a variable cannot hold one. */
export const systemText = z.string().refine((text) => !text.includes('\0'), 'Remove the NUL character.');

export const pathField = systemText.min(1);

export const modeField = z
  .string()
  .regex(/^[0-7]?[4-7][0-7]{2}$/, 'Give an octal mode that lets the owner read, such as "0644" or "0700".')
  .overwrite((mode) => mode.padStart(4, '0'));
