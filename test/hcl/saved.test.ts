import { describe, expect, test } from 'vitest';
import { useProjects } from './lab.js';

const openProject = useProjects();
const PEN = 'resource "zoo_pen" "a" {\n  name = var.name\n}\n';
const MAIN = `# Pens\nvariable "name" {\n  default = "unset"\n}\n${PEN}`;

describe('files as people save them', () => {
  test.each([
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['tabs and trailing spaces', (text) => text.replaceAll('  ', '\t').replaceAll('\n', ' \n')],
    ['Ctrl-Z at the end', (text) => `${text}\x1a`],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('with %s read like clean ones', async (_, save) => {
    const configs = await (
      await openProject()
    ).configs({
      'main.tf': save(MAIN),
      'more.tf.json': save('{\n  "resource": {"zoo_pen": {"b": {"name": "柵"}}}\n}\n'),
      'terraform.tfvars': save('# Values\nname = "café"\n'),
      '._a.auto.tfvars': '\0\x05\x16\x07',
    });
    expect(Object.values(configs).map(({ name }) => name)).toEqual(['café', '柵']);
  });

  test.each([
    ['terraform.tfvars', 'name = “a”', '1:8 curly-quotes'],
    ['terraform.tfvars', 'name\u00a0= "a"', '1:5 no-break-space'],
    ['terraform.tfvars', Buffer.from('name = "é"', 'latin1'), '1:9 invalid-encoding'],
    ['terraform.tfvars', 'name = 2024-01-31', '1:8 syntax-error A date without quotes'],
    ['b.tf', '```hcl\n', '1:1 markdown-fence'],
    ['b.tf', 'locals {\n  a = ["“a”" "b"]\n}', '2:14 syntax-error'],
    ['b.tf', '# Names\u2028locals {\n}', '1:8 line-separator'],
    ['b.tf', 'locals {\u2029}', '1:9 line-separator'],
    ['b.tf.json', '{“locals”: {}}', '1:2 curly-quotes'],
    ['b.tf.json', '{"locals": {},\n}', '2:1 syntax-error JSON allows no comma'],
    ['b.tf.json', '// Locals\n{}', '1:1 syntax-error JSON has no comments'],
    ['b.yaml', 'provider\u00a0: zoo\nresource: pen\nname: b', '1:1 no-break-space'],
  ])('%s with %j is refused for its cause', async (name, text, expected) => {
    const mistakes = await (await openProject()).mistakes({ 'main.tf': MAIN, [name]: text });
    expect(mistakes).toEqual([expect.stringContaining(`${name}:${expected}`)]);
  });

  test('a comment that hides what looks like the next line is pointed out', async () => {
    const values = '# Pasted\u2028\n# Values\u2028name = "a"';
    const { warnings } = await (await openProject()).plan({ 'main.tf': MAIN, 'terraform.tfvars': values });
    expect(warnings).toMatchObject([
      { address: 'terraform.tfvars:2:9', message: expect.stringContaining('separator') },
    ]);
  });

  test('a variable in another letter case is pointed out', async () => {
    const { warnings } = await (await openProject()).plan({ 'main.tf': MAIN, 'terraform.tfvars': 'NAME = "a"' });
    expect(warnings).toMatchObject([{ message: expect.stringContaining('Did you mean "name"?') }]);
  });

  test.each([
    { 'main.tf': MAIN, 'b.TF': PEN },
    { 'main.tf': MAIN, 'Terraform.tfvars': 'name = "a"' },
    { 'b.tf.JSON': '{}' },
  ])('a name in the wrong letter case is not passed over (%#)', async (files) => {
    expect(await (await openProject()).mistakes(files)).toEqual([expect.stringContaining('wrong letter case')]);
  });
});
