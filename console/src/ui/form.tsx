import { createContext, type ReactNode, useState } from 'react';
import { ApiError } from '../api/admin-client';
import { Note } from './note';

/** What the user has entered in a form, by the name of each field. */
export class Values {
  readonly #data: FormData;

  constructor(form: HTMLFormElement) {
    this.#data = new FormData(form);
  }

  text(name: string): string {
    const value = this.#data.get(name);
    return typeof value === 'string' ? value.trim() : '';
  }

  optional(name: string): string | null {
    return this.text(name) || null;
  }

  number(name: string): number | null {
    return this.text(name) === '' ? null : Number(this.text(name));
  }
}

/** Error messages by the name of their field. The message under '' is about the form as a whole. */
type Errors = Readonly<Partial<Record<string, string>>>;

export const ErrorsContext = createContext<Errors>({});

interface FormProps {
  submit: string;
  danger?: boolean | undefined;
  disabled?: boolean;
  /** An `ApiError` that names a field is shown beside it, so fields take the names of the API's arguments. */
  onSubmit: (values: Values) => Promise<unknown>;
  onCancel?: () => void;
  children?: ReactNode;
}

export function Form({ submit, danger, disabled, onSubmit, onCancel, children }: FormProps) {
  const [errors, setErrors] = useState<Errors>({});
  const [busy, setBusy] = useState(false);

  async function send(form: HTMLFormElement): Promise<void> {
    const invalid = [...form.querySelectorAll<HTMLInputElement>('[name]:invalid')];
    setErrors(Object.fromEntries(invalid.map(({ name, validationMessage }) => [name, validationMessage])));
    if (invalid[0]) {
      invalid[0].focus();
      return;
    }

    setBusy(true);
    try {
      await onSubmit(new Values(form));
    } catch (thrown) {
      const { field = '', message } = ApiError.from(thrown);
      const control = form.elements.namedItem(field);
      setErrors({ [control ? field : '']: message });
      if (control instanceof HTMLElement) control.focus();
    } finally {
      setBusy(false);
    }
  }

  return (
    <form
      noValidate
      onSubmit={(event) => {
        event.preventDefault();
        if (!busy && !disabled) void send(event.currentTarget);
      }}
      onChange={({ target }) => setErrors((before) => ({ ...before, [target.getAttribute('name') ?? '']: undefined }))}
    >
      <ErrorsContext value={errors}>{children}</ErrorsContext>
      {errors[''] && <Note tone="danger">{errors['']}</Note>}
      <div className="row form-actions">
        {onCancel && (
          <button type="button" className="button" disabled={busy} onClick={onCancel}>
            Cancel
          </button>
        )}
        {/* While the form is being sent, the button is marked busy. Disabling it would take the focus from it. */}
        <button className={`button ${danger ? 'destroy' : 'primary'}`} disabled={disabled} aria-busy={busy}>
          {submit}
        </button>
      </div>
    </form>
  );
}
