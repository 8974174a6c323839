import { type ComponentProps, type ReactNode, use, useId } from 'react';
import { ErrorsContext } from './form';

interface Labelling {
  name: string;
  label: ReactNode;
  hint?: ReactNode;
  optional?: boolean;
}

export function Field({ name, label, hint, optional, ...input }: Labelling & ComponentProps<'input'>) {
  return (
    <Labelled {...{ name, label, hint, optional }}>
      {(control) => <input autoComplete="off" autoCapitalize="off" spellCheck={false} {...control} {...input} />}
    </Labelled>
  );
}

export function SelectField({ name, label, hint, ...select }: Labelling & ComponentProps<'select'>) {
  return <Labelled {...{ name, label, hint }}>{(control) => <select {...control} {...select} />}</Labelled>;
}

export function CodeField({ name, label, hint, ...area }: Labelling & ComponentProps<'textarea'>) {
  return (
    <Labelled {...{ name, label, hint }}>
      {(control) => <textarea spellCheck={false} {...control} {...area} />}
    </Labelled>
  );
}

function Labelled({ name, label, hint, optional, children }: Labelling & { children: (control: object) => ReactNode }) {
  const id = useId();
  const error = use(ErrorsContext)[name];
  return (
    <div className="field">
      <label htmlFor={id}>
        {label}
        {optional && <span className="muted"> (optional)</span>}
      </label>
      {children({ id, name, 'aria-invalid': error !== undefined, 'aria-describedby': `${id}-about` })}
      <div id={`${id}-about`}>
        {error !== undefined && (
          <p className="field-error" role="alert">
            {error}
          </p>
        )}
        {hint && <p className="muted">{hint}</p>}
      </div>
    </div>
  );
}
