import { defineProvider, z } from 'holdfast';

export const terraform = defineProvider('terraform', {
  description:
    'What a Terraform configuration has built in: terraform_data, and the records of its outputs and conditions.',
});

export const typeOf = (field: string) =>
  z.string().optional().describe(`The HCL type of \`${field}\`, where JSON does not tell it. HCL fills it in.`);
