import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { call } from './ipc.js';
import { ConfirmDialog, CopyButton } from './controls.js';

export function RotateDialog(props: { onToken: (token: string) => void; onClose: () => void }): JSX.Element {
  const rotate = async (field: (name: string) => string): Promise<void> => {
    props.onToken((await call('token.rotate', { signOutAll: field('signOutAll') !== '' })).token);
  };
  return (
    <ConfirmDialog title="Rotate the API token?" confirm="Rotate" onConfirm={rotate} onClose={props.onClose}>
      <p>Scripts that use the old token stop working at once. Paired devices stay signed in.</p>
      <label class="check">
        <input type="checkbox" name="signOutAll" /> Sign out all devices too
      </label>
    </ConfirmDialog>
  );
}

/** Few people need the first start's token, so it is hidden until Show is clicked. A rotated one is shown at once. */
export function TokenRow(props: {
  token?: string;
  wasAskedFor: boolean;
  onRotate: () => void;
  onSeen: () => void;
}): JSX.Element {
  const { token, wasAskedFor, onRotate, onSeen } = props;
  const [revealed, reveal] = useState<string>();
  const isShown = wasAskedFor || revealed === token;
  return (
    <section class="token-row">
      <div class="row">
        <p class="grow quiet">API token, for scripts</p>
        {token && isShown && <CopyButton what="token" text={token} isLink />}
        {token && (
          <button class="link" onClick={isShown ? onSeen : () => reveal(token)}>
            {isShown ? 'Hide' : 'Show'}
          </button>
        )}
        <button class="link" onClick={onRotate}>
          Rotate token
        </button>
      </div>
      {token && (
        <div class="token" role="status" hidden={!isShown}>
          <code>{token}</code>
          <span class="quiet">Shown only this once.</span>
        </div>
      )}
    </section>
  );
}
