import { constants, generateKeyPairSync, publicEncrypt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { functionsAt } from '../../src/manifest/hcl/local-functions.js';
import { containsSensitive, objectValue, unmarkDeep } from '../../src/model/cty/value.js';
import { evaluate } from '../../src/model/hcl/evaluate.js';
import { encodeJson, jsonValue } from '../../src/model/hcl/functions/encoding.js';
import { parseJson } from '../../src/model/hcl/parse-json.js';
import { parseBody, parseExpression } from '../../src/model/hcl/parse.js';
import { HclError } from '../../src/model/hcl/syntax.js';
import { openTerraform } from '../support/terraform.js';

export const EXPRESSIONS = readFileSync(join(import.meta.dirname, 'expressions.txt'), 'utf8')
  .split('\n')
  .filter((line) => line !== '' && !line.startsWith('#'))
  .flatMap((line) => line.replaceAll('⏎', '\n').split(' ;; '));

const LOCALS = `
s = "str"
n = 4
none = null
list = tolist(["a", "b", "c"])
set = toset(["b", "a"])
map = tomap({ b = 2, a = 1 })
obj = { name = "web", size = 2, tags = { env = "prod" } }
rows = [{ id = "x", ports = [80, 443] }, { id = "y", ports = [22] }]
template = "Hi $\${who}!"
`;

const FILES = {
  'files/a.txt': 'héllo\r\n',
  'files/binary': Buffer.from([0, 255, 1]),
  'files/.hidden': '',
  'files/deep/b.txt': 'b',
  'files/list.tftpl': '${upper(name)}:\n%{ for item in items ~}\n  - ${item}\n%{ endfor ~}\n',
  'files/value.tftpl': '${v}',
  'files/outer.tftpl': '<${templatefile("files/value.tftpl", { v = v })}>',
  'files/broken.tftpl': '${',
};

/** Real Terraform and our evaluator, side by side in one folder. */
export async function openOracle() {
  const terraform = await openTerraform();
  const { folder } = terraform;
  await mkdir(join(folder, 'files/deep'), { recursive: true });
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const encrypted = publicEncrypt({ key: publicKey, padding: constants.RSA_PKCS1_PADDING }, Buffer.from('open sesame'));
  const keys = {
    'key.pem': privateKey.export({ type: 'pkcs1', format: 'pem' }),
    'secret.b64': encrypted.toString('base64'),
  };
  for (const [name, content] of Object.entries({ ...FILES, ...keys })) await writeFile(join(folder, name), content);

  const environment = { functions: functionsAt(folder, (path) => path), keepsOrigins: true, lookup: () => local };
  const local = objectValue(
    parseBody({ text: LOCALS }).attributes.map(({ name, value }) => [name, evaluate(value, environment)]),
  );

  return {
    terraform,
    environment,
    ours: (text) => outcomeOf(() => evaluate(parseExpression({ text }), environment)),

    /** All in one run, with `try` to tell which of them fail. */
    async theirs(texts) {
      const tries = texts.map((text) => `try([(${text}\n)], "error"),`);
      const marks = 'value = [for one in local.all : issensitive(jsonencode(one))]';
      await terraform.write(
        `locals {${LOCALS}all = [\n${tries.join('\n')}\n]\n}\noutput "all" {\nsensitive = true\nvalue = local.all\n}\noutput "marks" {\n${marks}\n}\n`,
      );
      await terraform.run('apply', '-auto-approve');
      const state = jsonValue(parseJson({ text: await readFile(join(folder, 'terraform.tfstate'), 'utf8') }));
      const output = (name, part) => state.entries.get('outputs').entries.get(name).entries.get(part);
      const types = JSON.parse(encodeJson(output('all', 'type')))[1];
      return output('all', 'value').items.map((value, index) =>
        value.kind === 'string'
          ? 'error'
          : describe(value.items[0], types[index][1][0], output('marks', 'value').items[index].value),
      );
    },
  };
}

/** The sign of a zero is not compared. */
const describe = (value, type, sensitive) =>
  `${encodeJson(value).replace(/-0(?![.\d])/g, '0')} : ${JSON.stringify(type)}${sensitive ? ' (sensitive)' : ''}`;

function typeJson(type) {
  if ('element' in type) return [type.kind, typeJson(type.element)];
  if (type.kind === 'tuple') return ['tuple', type.elements.map(typeJson)];
  return type.kind === 'object'
    ? ['object', Object.fromEntries([...type.attributes].map(([name, inner]) => [name, typeJson(inner)]))]
    : type.kind;
}

/** A value with its type and sensitivity as text, or `error`. */
export function outcomeOf(work) {
  try {
    const value = work();
    return describe(unmarkDeep(value), typeJson(value.type), containsSensitive(value));
  } catch (error) {
    if (error instanceof HclError) return 'error';
    throw error;
  }
}
