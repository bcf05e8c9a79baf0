import { defineProvider } from 'holdfast';

export const terraform = defineProvider('terraform', {
  description:
    'What a Terraform configuration has built in: terraform_data, and the records of its outputs and conditions.',
});
