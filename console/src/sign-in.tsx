import { CheckTokenDocument } from '../generated/admin-api';
import { AdminClient, ApiError } from './api/admin-client';
import logo from './logo.svg';
import { Field } from './ui/field';
import { Form, type Values } from './ui/form';
import { Note } from './ui/note';

export function SignIn({ refused, onSignIn }: { refused: boolean; onSignIn: (token: string) => void }) {
  async function signIn(values: Values): Promise<void> {
    const token = values.text('token');
    const wrong = new ApiError('That is not the admin token.', { field: 'token' });
    // `fetch` throws on a header with such characters, and the user would be told that the server cannot be reached.
    if (/[^ -\xff]/.test(token)) throw wrong;
    await new AdminClient(token).query(CheckTokenDocument, {}).catch((error: unknown) => {
      throw error instanceof ApiError && error.code === 'UNAUTHENTICATED' ? wrong : error;
    });
    onSignIn(token);
  }

  return (
    <main className="sign-in">
      <title>Sign in · Rowhouse</title>
      <img src={logo} alt="" />
      <h1>Sign in to Rowhouse</h1>
      <div className="panel padded">
        {refused && <Note tone="warning">The server no longer accepts your token. Sign in again.</Note>}
        <Form submit="Sign in" onSubmit={signIn}>
          <Field
            name="token"
            label="Admin token"
            type="password"
            autoComplete="current-password"
            autoFocus
            required
            hint={
              <>
                The value of <code>ROWHOUSE_ADMIN_TOKEN</code>. In development, <code>rowhouse serve</code> prints it.
              </>
            }
          />
        </Form>
      </div>
    </main>
  );
}
