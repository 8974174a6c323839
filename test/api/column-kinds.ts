// Every kind of column that the random apps have. Values come from small pools, so that ties and nulls are common.
//
//   values   What rows hold, in the API's form but exact: a time keeps its microseconds, and may be infinite.
//   near     More operands for filters: other spellings of a value, and values just beside one.
//   filler   The i-th of any number of distinct values, for keys and long lists.
//   summed   Whether sums are exact, and so can be compared.

/** JSON's `null` as a column's whole value. A plain `null` is SQL's. */
export const JSON_NULL = Symbol('JSON null');

const TEXTS = [
  '',
  'a',
  'a ',
  'ab',
  'Ab',
  'b',
  'a%',
  'a_b',
  "it's",
  'a\\b',
  '[a]*',
  '"q"',
  '{a,b}',
  'NULL',
  'é',
  'É',
  '\uff5e',
  '𝄞',
];
const text = { type: 'String', values: TEXTS, near: ['A', 'AB', 'null'], filler: (i) => `Word${i}` };

const MILLISECONDS = [
  '0001-01-01T00:00:00.000Z',
  '1969-12-31T23:59:59.999Z',
  '2024-02-29T00:00:00.000Z',
  '2024-02-29T00:00:00.010Z',
  '2024-02-29T09:30:00.000Z',
  '9999-12-31T23:59:59.999Z',
];
const MICROSECONDS = [
  '1969-12-31T23:59:59.999500Z',
  '2024-02-29T00:00:00.000Z',
  '2024-02-29T00:00:00.000001Z',
  '2024-02-29T00:00:00.000999Z',
  '2024-02-29T00:00:00.001Z',
  '2024-02-29T09:30:00.000Z',
  '2024-02-29T23:00:00.000Z',
];
const FAR_YEARS = [
  '-000043-03-15T00:00:00.000Z',
  '0000-06-01T00:00:00.000Z',
  '2024-02-29T00:00:00.000Z',
  '+012024-02-29T00:00:00.000Z',
];
const time = (values, native) => ({
  type: 'DateTime',
  native,
  values,
  near: ['2024-02-29T11:30:00+02:00', '2024-02-29T00:00:00.000500Z'],
  filler: (i) => new Date(Date.UTC(2030, 0, 1) + i * 500).toISOString(),
});
const timeOfDay = (native, times, near) => {
  const onFirstDay = (each) => `1970-01-01T${each}`;
  return { type: 'DateTime', native, values: times.map(onFirstDay), near: near.map(onFirstDay) };
};

const DOCUMENTS = [
  JSON_NULL,
  true,
  1,
  1.5,
  '1',
  'text',
  'Te%t',
  [],
  [1, 'a', null],
  [[1, 2], { a: 1, b: 2 }, 'Text'],
  {},
  { a: null },
  { a: 1, b: 'text' },
  { a: 10, b: 'Élan', 0: 'zero' },
  { a: 'a_b', b: [] },
  { a: [1, null, 'x'], b: { a: true } },
  { a: [{ a: 1, b: [1, 2] }, 2], 'ü".b': { '-1': -2.5 } },
];

const int = { type: 'Int', values: [-2147483648, -1, 0, 1, 2, 7, 2147483647], filler: (i) => 100 + i, summed: true };
const decimal = {
  type: 'Decimal',
  values: ['-0.1', '0', '0.1', '0.2', '19.99', '100', '123456789.12345'],
  near: ['0.10', '1e2', '19.991'],
  filler: (i) => `${1000 + i}.5`,
  summed: true,
};
const FLOAT_EDGES = [
  -Infinity,
  -1.7976931348623157e308,
  5e-324,
  0.1,
  0.3,
  0.30000000000000004,
  2 ** 63,
  1e21,
  Infinity,
];

const EVERYWHERE = {
  text,
  int,
  bigInt: {
    type: 'BigInt',
    values: ['-9007199254740993', '0', '3', '9007199254740992', '9007199254740993', '9223372036854775807'],
    near: ['-9223372036854775808', '9223372036854775806'],
    filler: (i) => String(2n ** 60n + BigInt(i)),
    summed: true,
  },
  float: { type: 'Float', values: [-2.5, 0, 0.125, 1, 1024.5, 3e9], filler: (i) => i + 0.25, summed: true },
  edgeFloat: { type: 'Float', values: FLOAT_EDGES },
  decimal,
  boolean: { type: 'Boolean', values: [false, true] },
  dateTime: time(MILLISECONDS),
  farTime: time(FAR_YEARS),
  json: { type: 'Json', values: DOCUMENTS },
  bytes: { type: 'Bytes', values: ['', 'AA==', 'AAE=', 'XA==', '/w=='], filler: (i) => btoa(`bytes ${i}`) },
  shade: { type: 'Shade', values: ['DARK', 'LIGHT', 'PALE'] },
};

const UUIDS = [
  '00000000-0000-0000-0000-000000000000',
  '0a1b2c3d-0000-4000-8000-00000000000f',
  'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
  'ffffffff-ffff-ffff-ffff-ffffffffffff',
];

const NATIVE = {
  edgeFloat: { type: 'Float', native: 'DoublePrecision', values: [...FLOAT_EDGES, NaN] },
  nativeText: { ...text, native: 'Text' },
  varChar: { ...text, native: 'VarChar(12)' },
  char: {
    type: 'String',
    native: 'Char(6)',
    values: ['', 'a', 'ab', 'Ab', ' a', 'a%', 'abcdef'].map((each) => each.padEnd(6)),
    near: ['', 'a', 'ab', 'ab ', 'AB', 'abcdefg'],
    filler: (i) => `c${i}`.padEnd(6),
  },
  citext: { ...text, native: 'Citext' },
  uuid: {
    type: 'String',
    native: 'Uuid',
    values: UUIDS,
    near: UUIDS.map((each) => each.toUpperCase()),
    filler: (i) => `abcdef00-0000-4000-8000-${i.toString(16).padStart(12, '0')}`,
  },
  xml: { type: 'String', native: 'Xml', values: ['<a/>', '<a>b</a>', '<A>B</A>', 'ab'] },
  inet: {
    type: 'String',
    native: 'Inet',
    values: ['9.0.0.1', '10.0.0.2', '10.0.0.10', '192.168.0.0/16', '::1', 'fe80::a'],
  },
  bit: { type: 'String', native: 'Bit(3)', values: ['000', '011', '101', '111'] },
  varBit: { type: 'String', native: 'VarBit(9)', values: ['', '0', '00', '01', '1', '100000001'] },
  integer: { ...int, native: 'Integer' },
  smallInt: { type: 'Int', native: 'SmallInt', values: [-32768, 0, 1, 32767], summed: true },
  oid: { type: 'Int', native: 'Oid', values: [0, 9, 10, 2147483647] },
  real: { type: 'Float', native: 'Real', values: [-1.5, 0, 0.1, 3.4e38, NaN, Infinity] },
  numeric: { ...decimal, native: 'Decimal(10, 2)', values: ['-0.1', '0', '0.1', '19.99', '100', '99999999.99'] },
  edgeDecimal: {
    type: 'Decimal',
    values: [
      '-0.000000000000000000000000000001',
      '0',
      '12345678901234567890.123456789',
      '12345678901234567890.12345679',
      'NaN',
    ],
  },
  money: { ...decimal, native: 'Money', values: ['-0.1', '0', '0.1', '19.99', '1000', '92233720368547.75'] },
  nativeBoolean: { ...EVERYWHERE.boolean, native: 'Boolean' },
  nativeBigInt: { ...EVERYWHERE.bigInt, native: 'BigInt' },
  byteA: { ...EVERYWHERE.bytes, native: 'ByteA' },
  microTime: time(MICROSECONDS, 'Timestamp(6)'),
  zonedTime: time(MICROSECONDS, 'Timestamptz(6)'),
  endlessTime: time(['-infinity', ...FAR_YEARS, 'infinity'], 'Timestamptz(3)'),
  date: {
    type: 'DateTime',
    native: 'Date',
    values: ['-infinity', ...FAR_YEARS, '2024-03-01T00:00:00.000Z', 'infinity'],
  },
  timeOfDay: timeOfDay(
    'Time(6)',
    ['00:00:00.000Z', '09:30:00.000Z', '09:30:00.000001Z', '23:59:59.999999Z'],
    ['12:00:00.000Z'],
  ),
  zonedTimeOfDay: timeOfDay(
    'Timetz(6)',
    [
      '01:00:00.000+05:30',
      '08:00:00.000Z',
      '10:00:00.000+02:00',
      '08:00:00.000001Z',
      '12:00:00.000Z',
      '23:00:00.000-03:00',
    ],
    ['02:00:00.000Z', '19:30:00.000Z'],
  ),
  plainJson: { ...EVERYWHERE.json, native: 'Json' },
  jsonB: { ...EVERYWHERE.json, native: 'JsonB' },
};

function listOf(item) {
  const [a, b, c = a] = item.values.slice(-3);
  const values = [[], [a], [c], [a, b], [b, a], [a, a, c], item.values];
  return { type: item.type, native: item.native, list: true, item, values };
}

const LISTED = [
  'text',
  'int',
  'bigInt',
  'float',
  'decimal',
  'boolean',
  'dateTime',
  'bytes',
  'shade',
  'varChar',
  'citext',
  'uuid',
];
const LISTS = {
  ...Object.fromEntries(LISTED.map((name) => [`${name}List`, listOf(NATIVE[name] ?? EVERYWHERE[name])])),
  jsonList: listOf({ type: 'Json', values: [1, 'text', { a: 1, b: 'text' }] }),
  listWithNulls: { ...listOf(int), values: [[], [null], [1, null], [1], [7, 2]] },
};

const named = (kinds) => Object.fromEntries(Object.entries(kinds).map(([kind, rest]) => [kind, { ...rest, kind }]));

export const KINDS = {
  sqlite: named({ ...EVERYWHERE, microTime: time(MICROSECONDS), noCase: { ...text, noCase: true } }),
  postgresql: named({ ...EVERYWHERE, ...NATIVE, ...LISTS }),
};

/** One model has each of these keys. The first two can be linked many to many. */
export const KEYS = {
  sqlite: [['int'], ['microTime'], ['noCase'], ['int', 'text'], ['bigInt'], ['microTime', 'int']],
  postgresql: [['int'], ['citext'], ['zonedTime'], ['char', 'bigInt'], ['uuid'], ['microTime', 'text']],
};

/** The text that an enum's value is stored as. It sorts as the names do. */
export const SHADES = { DARK: 'a dark', LIGHT: 'b', PALE: 'c' };
