import { RowhouseError, type ErrorCode } from '../../../errors.js';

/** A place in a field's arguments, such as `['data', 'lines', 'create', 2, 'quantity']`. */
export type InputPath = readonly (string | number)[];

/** An error that says where in the input its cause is: in its message, and in `extensions.inputPath`. */
export function inputError(path: InputPath, message: string, code: ErrorCode = 'BAD_USER_INPUT'): RowhouseError {
  const place = path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step));
  return new RowhouseError(code, `${place.join('')}: ${message}`, {
    extensions: { field: path.findLast((step) => typeof step === 'string'), inputPath: path },
  });
}
