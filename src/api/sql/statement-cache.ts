import type { ApiValue } from '../../database/sql/dialect.js';
import type { Session } from '../../database/session.js';
import type { ParentRows, Read, ReadPlan, ReadResult } from '../read/read-plan.js';
import { compileRead, type CompiledRead } from './compile-read.js';
import { createDecoder, type ResultDecoder } from './result-decoder.js';
import { Outline } from './parameters.js';
import { dialectOf } from '../../database/engines/registry.js';

/** How many statements one read keeps, as its variables and rules change its form. */
const FORMS_PER_READ = 16;
const LONGEST_KEPT_FORM = 4000;

/** Runs a plan as one prepared statement. Its cache holds SQL, and never a value. */
export class SqlRunner {
  readonly #statements = new WeakMap<Read, Map<string, CompiledRead & { decode: ResultDecoder }>>();

  /** One result for each parent, or just one. */
  run(plan: ReadPlan, session: Session, parents?: ParentRows): Promise<ReadResult[]> {
    const outline = new Outline(plan, parents);
    const dialect = dialectOf(session);
    const form = session.provider + outline.form;
    let forms = this.#statements.get(plan.read);
    if (!forms) this.#statements.set(plan.read, (forms = new Map<string, never>()));
    let statement = forms.get(form);
    if (!statement) {
      statement = { ...compileRead(plan, parents, outline, dialect), decode: createDecoder(plan.read, dialect) };
      if (forms.size >= FORMS_PER_READ) forms.clear();
      if (form.length <= LONGEST_KEPT_FORM) forms.set(form, statement);
    }
    const { sql, parameters, decode } = statement;
    const values = parameters.map((parameter) => outline.valueOf(parameter, dialect));
    return session.readText(sql, values).then((text) => {
      const parsed = JSON.parse(text ?? 'null') as ApiValue;
      return (parents ? (parsed as ApiValue[]) : [parsed]).map((result) => decode(result, plan.criteria));
    });
  }
}
