import { type ReactNode, useState } from 'react';
import { Dialog } from './dialog';
import { Field } from './field';
import { Form, type Values } from './form';
import { useNotify } from './notices';

interface ActionProps {
  /** The text of the button that opens the dialog. */
  label: string;
  /** For a button in a table: names its row for screen readers, and makes the button small. */
  subject?: string;
  primary?: boolean;
  title: string;
  about?: ReactNode;
  submit?: string;
  /** For a destructive action: the slug that the user must type to confirm it. */
  confirm?: string;
  /** The notice to show once `run` has succeeded. */
  done?: string;
  run: (values: Values) => Promise<unknown>;
  /** Replaces the form once `run` has succeeded, until it is dismissed. */
  outcome?: ReactNode;
  onClose?: () => void;
  children?: ReactNode;
}

/** A button, and the dialog in which its action is filled in and confirmed. */
export function Action(props: ActionProps) {
  const { label, subject, primary, confirm } = props;
  const [open, setOpen] = useState(false);
  const look = [primary && 'primary', confirm !== undefined && 'wary', subject && 'small'].filter(Boolean);

  function close(): void {
    setOpen(false);
    props.onClose?.();
  }

  return (
    <>
      <button
        type="button"
        className={['button', ...look].join(' ')}
        aria-label={subject && `${label} ${subject}`}
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {open && <ActionDialog {...props} onClose={close} />}
    </>
  );
}

function ActionDialog(props: ActionProps & { onClose: () => void }) {
  const { label, title, about, submit = label, confirm, done, run, outcome, onClose, children } = props;
  const notify = useNotify();
  const [typed, setTyped] = useState('');
  const [stage, setStage] = useState<'asking' | 'running' | 'done'>('asking');

  async function carryOut(values: Values): Promise<void> {
    setStage('running');
    try {
      await run(values);
    } catch (error) {
      setStage('asking');
      throw error;
    }
    setStage('done');
    if (done) notify(done);
    if (!('outcome' in props)) onClose();
  }

  return (
    <Dialog title={title} busy={stage === 'running'} onClose={onClose}>
      {stage === 'done' && outcome ? (
        <>
          {outcome}
          <div className="row form-actions">
            <button type="button" className="button" onClick={onClose}>
              Done
            </button>
          </div>
        </>
      ) : (
        <Form
          submit={submit}
          danger={confirm !== undefined}
          disabled={confirm !== undefined && typed.trim() !== confirm}
          onSubmit={carryOut}
          onCancel={onClose}
        >
          {about && <p className="muted">{about}</p>}
          {children}
          {confirm !== undefined && (
            <Field
              name="confirmation"
              label={
                <>
                  Type <code>{confirm}</code> to confirm
                </>
              }
              value={typed}
              onChange={({ target }) => setTyped(target.value)}
            />
          )}
        </Form>
      )}
    </Dialog>
  );
}
