import type { Command } from '@commander-js/extra-typings';

export interface Entry {
  /** With a space, it is a subcommand of one of `GROUPS`: `state export`. */
  name: string;
  summary: string;
  /** The file's default export adds the arguments, the options and the action. It is loaded only when it is named. */
  load: () => Promise<{ default: (command: Command, everyCommand: () => Promise<Command>) => void }>;
}

export const GROUPS: Record<string, { summary: string; example: string }> = {
  state: { summary: 'Look after the store', example: 'state export backup.jsonl' },
  provider: { summary: 'Write and share providers', example: 'provider new acme' },
  terraform: { summary: 'Work with Terraform', example: 'terraform import-state terraform.tfstate' },
};

/** By the heading that they have in the help. */
// prettier-ignore
export const COMMANDS: Record<string, Entry[]> = {
  'Make changes:': [
    { name: 'plan', summary: 'Show what apply would do', load: () => import('./commands/plan.js') },
    { name: 'apply', summary: 'Make the manifests real', load: () => import('./commands/apply.js') },
    { name: 'destroy', summary: 'Delete resources', load: () => import('./commands/destroy.js') },
    { name: 'validate', summary: 'Check the manifests', load: () => import('./commands/validate.js') },
    { name: 'drift', summary: 'Find, and repair, what was changed outside Holdfast', load: () => import('./commands/drift.js') },
    { name: 'import', summary: 'Take over an object that exists', load: () => import('./commands/import.js') },
    { name: 'forget', summary: 'Drop a record, and leave its object', load: () => import('./commands/forget.js') },
  ],
  'Look at resources:': [
    { name: 'list', summary: 'List resources', load: () => import('./commands/list.js') },
    { name: 'get', summary: 'Show one resource', load: () => import('./commands/get.js') },
    { name: 'output', summary: "Print an HCL configuration's outputs", load: () => import('./commands/output.js') },
    { name: 'logs', summary: "Show a resource's log", load: () => import('./commands/logs.js') },
    { name: 'graph', summary: 'Draw how resources depend on each other', load: () => import('./commands/graph.js') },
    { name: 'types', summary: "List the types, or show one's fields", load: () => import('./commands/types.js') },
  ],
  'Manage runs:': [
    { name: 'attach', summary: 'Follow a run', load: () => import('./commands/attach.js') },
    { name: 'approve', summary: 'Let a run that awaits approval go ahead', load: () => import('./commands/approve.js') },
    { name: 'reject', summary: 'End a run that awaits approval', load: () => import('./commands/reject.js') },
    { name: 'resume', summary: 'Finish an interrupted run', load: () => import('./commands/resume.js') },
    { name: 'retry', summary: 'Try failed resources again', load: () => import('./commands/retry.js') },
    { name: 'cancel', summary: 'Stop a run', load: () => import('./commands/cancel.js') },
    { name: 'runs', summary: 'List runs, or show one', load: () => import('./commands/runs.js') },
  ],
  'Temporal:': [
    { name: 'status', summary: 'Show where things are', load: () => import('./commands/status.js') },
    { name: 'ui', summary: "Print the Web UI's link", load: () => import('./commands/ui.js') },
    { name: 'worker', summary: 'Run a long-running worker', load: () => import('./commands/worker.js') },
    { name: 'down', summary: 'Stop the embedded server', load: () => import('./commands/down.js') },
  ],
  'The store:': [
    { name: 'state export', summary: 'Write a backup', load: () => import('./commands/state-export.js') },
    { name: 'state import', summary: 'Restore a backup', load: () => import('./commands/state-import.js') },
    { name: 'state rekey', summary: "Change the store's key", load: () => import('./commands/state-rekey.js') },
  ],
  'Providers:': [
    { name: 'provider new', summary: 'Make a provider package', load: () => import('./commands/provider-new.js') },
    { name: 'provider check', summary: 'Run the conformance check', load: () => import('./commands/provider-check.js') },
    { name: 'provider docs', summary: 'Write reference pages from the schemas', load: () => import('./commands/provider-docs.js') },
    { name: 'provider keygen', summary: 'Make a signing key', load: () => import('./commands/provider-keygen.js') },
    { name: 'provider pack', summary: 'Bundle and sign a provider', load: () => import('./commands/provider-pack.js') },
    { name: 'provider verify', summary: 'Check a signed package', load: () => import('./commands/provider-verify.js') },
  ],
  'Terraform:': [
    { name: 'terraform install', summary: 'Install and lock Terraform providers', load: () => import('./commands/terraform-install.js') },
    { name: 'terraform build', summary: 'Build a provider for Terraform', load: () => import('./commands/terraform-build.js') },
    { name: 'terraform import-state', summary: 'Take over a Terraform state', load: () => import('./commands/terraform-import-state.js') },
    { name: 'terraform export-state', summary: 'Write a Terraform state', load: () => import('./commands/terraform-export-state.js') },
  ],
  'Set up:': [
    { name: 'init', summary: 'Make a project', load: () => import('./commands/init.js') },
    { name: 'doctor', summary: 'Check the set-up, and say how to mend it', load: () => import('./commands/doctor.js') },
    { name: 'completion', summary: 'Print a completion script for a shell', load: () => import('./commands/completion.js') },
  ],
};
