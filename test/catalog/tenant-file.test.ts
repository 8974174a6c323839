import { decodeTenantFile } from '../../src/fleet/tenants/import/decode-tenant-file.js';
import { parseTenantFile } from '../../src/fleet/tenants/import/tenant-file.js';
import { encodings } from '../support/encodings.js';

const tenants = [
  { slug: 'acme', name: 'Acme, Inc.' },
  { slug: '007', name: 'Müller € Café' },
];
const csv = 'slug,name\nacme,"Acme, Inc."\n007,Müller € Café\n';
const json = JSON.stringify(tenants, null, 2);
const jsonLines = tenants.map((tenant) => JSON.stringify(tenant)).join('\n');

function read(content, encoding) {
  const { rows, problems } = parseTenantFile(decodeTenantFile(Buffer.from(content), encoding).text);
  if (problems.length > 0) throw new Error(problems.map(({ place, message }) => `${place}: ${message}`).join('\n'));
  return rows.map(({ slug, name }) => ({ slug, name }));
}

test.each(encodings)('a file saved %s gives the same tenants', (_, encode) => {
  for (const text of [csv, json, jsonLines]) expect(read(encode(text))).toEqual(tenants);
});

test.each([
  ["Excel's separator line and semicolons", 'sep=;\nslug;name\nacme;Acme, Inc.\n007;Müller € Café'],
  ['tabs', 'slug\tname\nacme\tAcme, Inc.\n007\tMüller € Café'],
  ['title and blank rows', `Our tenants, 2030\n,\n\n${csv.replace('\n007', '\n,\n\n007')},\n`],
  ['headings in another case and order', ' NAME , Slug \n"Acme, Inc.",acme\nMüller € Café,007'],
  ['a repeated header and a comment', csv.replace('\n007', '\nslug,name\n# The rest, from Sales\n007')],
  ['empty columns at the end', csv.replaceAll('\n', ',,\n')],
  ['spaces and line breaks in cells', 'slug,name\n acme\u00A0,"Acme,\nInc."\n\u200B007,Müller € Café'],
  ['decomposed accents', csv.normalize('NFD')],
  ['a final Ctrl-Z', `${csv}\x1A`],
  ['a code fence around CSV', `\`\`\`csv\n${csv}\`\`\`\n`],
  ['a code fence around JSON', `\`\`\`json\n${json}\n\`\`\`\n`],
  ['a comment above JSON', `// Exported today\n${json}`],
  ['its list under "tenants"', `{ "tenants": ${json} }`],
])('a file with %s gives the same tenants', (_, text) => expect(read(text)).toEqual(tenants));

test('a name that begins with # is not a comment', () => {
  expect(read('name,slug\n# A comment\n#1 Pizza,pizza')).toEqual([{ slug: 'pizza', name: '#1 Pizza' }]);
});

test('a code page is never guessed in silence', () => {
  const file = (...name) => Buffer.concat([Buffer.from('slug,name\nacme,'), Buffer.from(name)]);
  expect(decodeTenantFile(file(0x5a, 0x6f, 0xeb)).warning).toMatch(/^Line 2 .* read as Windows-1252/);
  expect(read(file(0x80), 'windows-1252')).toEqual([{ slug: 'acme', name: '€' }]);

  const cyrillic = file(0xc7, 0xe0, 0xf0, 0xff);
  expect(() => read(cyrillic)).toThrow(/^Line 2 is not UTF-8.*--encoding/);
  expect(read(cyrillic, 'windows-1251')).toEqual([{ slug: 'acme', name: 'Заря' }]);
  expect(() => read(cyrillic, 'utf-8')).toThrow('The file is not "utf-8"');
  expect(() => read(cyrillic, 'klingon')).toThrow('There is no encoding "klingon"');
});

test.each([
  ['a stray byte in UTF-8', Buffer.concat([Buffer.from(`${csv}x,`), Buffer.from([0xff])]), /^Line 4 is not UTF-8/],
  ['a character that was lost earlier', 'slug,name\nacme,M\uFFFDller', /^line 2: Its name lost a character/],
  ['nothing in it', '\n', /is empty/],
  ['only a header', 'slug,name\n', /lists no tenants/],
  ['no header', 'acme,Acme\n', /no header with a "slug" column/],
  ['the bytes of a workbook', 'PK\x03\x04\0\0', /workbook/],
  ['a separator in a bare cell', 'Title\nslug,name\nacme,Acme, Inc.', /^line 3: It has 3 cells/],
  ['an open quote', 'slug,name\nacme,Acme\nglobex,"Globex\n', /^Line 3 has a quote/],
  ['a misspelt column', 'slug,parrent\nacme,group', /Did you mean "parent"/],
  ['connection strings under another heading', 'slug,db\nacme,file:acme.db', /Did you mean "databaseUrl"/],
  ['a row with no slug', 'slug,name\n,Acme', /^line 2: It has no slug/],
  ['a trailing comma in JSON', '[\n{"slug": "acme",\n}]', /not valid JSON at line 3/],
  ['a list of strings', '["acme"]', /^entry 1: It must be an object/],
])('a file with %s is refused, with the cause', (_, content, message) => expect(() => read(content)).toThrow(message));
