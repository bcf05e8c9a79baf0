import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FORMS } from '../../src/model/hcl/call.js';
import { parseBody } from '../../src/model/hcl/parse.js';
import { generateExpressions } from './generator.js';
import { EXPRESSIONS, openOracle } from './oracle.js';

let oracle;
beforeAll(async () => void (oracle = await openOracle()));
afterAll(() => oracle.terraform.remove());

async function compare(texts) {
  const theirs = await oracle.theirs(texts);
  const differences = texts
    .map((text, index) => ({ text, ours: oracle.ours(text), theirs: theirs[index] }))
    .filter((one) => one.ours !== one.theirs);
  expect(differences.map(({ text, ours, theirs }) => `${text}  HOLDFAST ${ours}  TERRAFORM ${theirs}`).join('\n')).toBe(
    '',
  );
  return {
    values: theirs.filter((one) => one !== 'error').length,
    errors: theirs.filter((one) => one === 'error').length,
  };
}

test('written expressions give what Terraform gives, and fail where it fails', async () => {
  const { values, errors } = await compare(EXPRESSIONS);
  expect(values).toBeGreaterThan(500);
  expect(errors).toBeGreaterThan(150);
});

test('so do generated ones', async () => {
  const { values, errors } = await compare(generateExpressions(2000, Number(process.env.SEED ?? 1)));
  expect(values).toBeGreaterThan(500);
  expect(errors).toBeGreaterThan(100);
});

test("we have all of Terraform's functions and no others, and each is tested and documented", async () => {
  const { stdout } = await oracle.terraform.run('metadata functions', '-json');
  const plain = (names) => names.filter((name) => !name.includes('::')).sort();
  const theirs = plain(Object.keys(JSON.parse(stdout).function_signatures));
  expect(plain([...oracle.environment.functions.keys(), ...FORMS])).toEqual(theirs);
  expect(theirs.filter((name) => !EXPRESSIONS.some((text) => new RegExp(`\\b${name}\\(`).test(text)))).toEqual([]);
  const docs = readFileSync(new URL('../../docs/hcl.md', import.meta.url), 'utf8');
  expect(theirs.filter((name) => !docs.includes(`\`${name}\``))).toEqual([]);
});

test('the parser refuses the texts that Terraform refuses, and no others', async () => {
  const texts = [
    ...[
      '1 +',
      '(1',
      '[1 2]',
      '{a = 1 b = 2}',
      '{a}',
      '"a',
      '"a\nb"',
      '"\\q"',
      '"\\u12"',
      '"\\ud800"',
      '"${}"',
      '"${1"',
      "'a'",
      '1.',
      '.5',
    ],
    ...[
      '1 ? 2',
      'a.',
      'a[',
      'a[*',
      'a.0.1',
      'a.*.*',
      'f(1...,2)',
      'f(,)',
      '[,]',
      'a::b',
      '1 & 2',
      '1 = 2',
      '1 +\n2',
      '1; 2',
      '+1',
      '1 2',
    ],
    ...[
      '[for x in a]',
      '[for x a : x]',
      '[for x in a : x => x]',
      '{for x in a : x}',
      '[for x in a : x...]',
      '{for = 1}',
      '[for]',
    ],
    ...[
      '"%{if a}"',
      '"%{endif}"',
      '"%{for x in a}%{else}%{endfor}"',
      '"%{if a}%{endfor}"',
      '"%{nope}"',
      '<<A\nx',
      '<<A x\nA',
      '<<\nA',
    ],
    ...[
      '1 /* a\nb */ + 2',
      '1 // a',
      '{\n\n}',
      'a . b',
      'a [ 0 ] [ * ] . b',
      'f (1)',
      '-\n1',
      '{a =\n1}',
      '{a = 1,\n\nb = 2}',
      '1.e2',
      '"${~1~}"',
    ],
  ].map((value) => `locals {\n  a = ${value}\n}\n`);
  texts.push(
    ...[
      'locals {',
      'locals {}}',
      'locals { a = 1 }',
      'locals { a = 1, b = 2 }',
      'locals { a = 1\n}',
      'locals {\na = 1 }',
      'locals\n{\n}',
    ],
    ...[
      'locals {} locals {}',
      'locals {\na = 1\na = 2\n}',
      'locals {\n"a" = 1\n}',
      'locals {\r\na = 1\r\n}\r\n',
      '/* a',
      'variable v {}',
      'variable "${v}" {}',
    ],
  );
  const other = (await openOracle()).terraform;
  try {
    await Promise.all(texts.map((text, index) => other.write(text, `${index}.tf`)));
    const { diagnostics } = JSON.parse((await other.attempt('validate', '-json')).stdout);
    const refused = new Set(
      diagnostics.filter(({ summary }) => !/^Duplicate local/.test(summary)).map(({ range }) => range.filename),
    );
    const parses = (text) => {
      try {
        return Boolean(parseBody({ text }));
      } catch (error) {
        expect(error.code).toBe('syntax-error');
        return false;
      }
    };
    expect(texts.filter((text, index) => parses(text) === refused.has(`${index}.tf`))).toEqual([]);
    expect(refused.size).toBeGreaterThan(50);
  } finally {
    await other.remove();
  }
});
