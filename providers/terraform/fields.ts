import { z } from 'holdfast';

export const hclTypeOf = (field: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(`The HCL type of \`${field}\`, where JSON does not tell it. HCL fills it in.`);
