import { decodeLines, decodeText } from '../../src/project/files/decode-text.js';
import { suggest } from '../../src/project/suggest.js';
import { encodings } from '../support/encodings.js';

describe('decoding', () => {
  test.each(encodings)('reads a text saved %s', (_, save) => {
    expect(decodeLines(save('café\n5 €\n'))).toBe('café\n5 €\n');
  });

  test('keeps the line ends of text that is data', () => {
    expect(decodeText(Buffer.from('a\r\nb'))).toBe('a\r\nb');
  });

  test('reads an empty file', () => {
    expect(decodeText(Buffer.alloc(0))).toBe('');
  });
});

describe('suggestions', () => {
  test.each([
    ['acess', 'access'],
    ['raed', 'read'],
    ['ORDERLINE', 'OrderLine'],
    ['Orders', 'Order'],
  ])('%s is taken for %s', (typed, meant) => {
    expect(suggest(typed, ['access', 'read', 'OrderLine', 'Order'])).toBe(` Did you mean "${meant}"?`);
  });

  test('nothing is suggested for a name unlike any', () => {
    expect(suggest('banana', ['access', 'read'])).toBe('');
  });
});
