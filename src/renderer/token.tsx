import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { CopyButton } from './controls.js';
import { ConfirmDialog, type FieldReader } from './forms.js';
import { call, send } from './ipc.js';

interface TokenRowProps {
  /** The current token, if this app created it and still holds it. */
  token?: string;
  isRotating: boolean;
  setRotating: (isRotating: boolean) => void;
}

/** Few people need the first start's token, so it is hidden until Show is clicked. A rotated one is shown at once. */
export function TokenRow({ token, isRotating, setRotating }: TokenRowProps): JSX.Element {
  const [revealed, setRevealed] = useState<string>();
  const isShown = revealed === token;
  const reveal = (value: string): void => {
    setRevealed(value);
    send('desktop.tokenSeen', {});
  };
  const rotate = async (field: FieldReader): Promise<void> => {
    reveal(await call('desktop.rotateToken', { signOutAll: field('signOutAll') !== '' }));
  };
  return (
    <section class="token-row">
      <div class="row">
        <p class="grow quiet">API token, for scripts</p>
        {token && isShown && <CopyButton what="token" text={token} isLink />}
        {token && (
          <button class="link" onClick={() => (isShown ? setRevealed(undefined) : reveal(token))}>
            {isShown ? 'Hide' : 'Show'}
          </button>
        )}
        <button class="link" onClick={() => setRotating(true)}>
          Rotate token
        </button>
      </div>
      {token && (
        <div class="token" role="status" hidden={!isShown}>
          <code>{token}</code>
          <span class="quiet">Gone once you close this panel.</span>
        </div>
      )}
      {isRotating && (
        <ConfirmDialog
          title="Rotate the API token?"
          confirm="Rotate"
          onConfirm={rotate}
          onClose={() => setRotating(false)}
        >
          <p>Scripts that use the old token stop working at once. Paired devices stay signed in.</p>
          <label class="check">
            <input type="checkbox" name="signOutAll" /> Sign out all devices too
          </label>
        </ConfirmDialog>
      )}
    </section>
  );
}
