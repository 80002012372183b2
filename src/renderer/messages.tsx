import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PanelCommandResult, PanelState } from '../main/bridge.js';
import { plural } from './consequences.js';
import { ActionError, CopyButton, RelativeTime } from './controls.js';
import { ConfirmButton, Form } from './forms.js';
import { call, messageOf, send } from './ipc.js';

type ListedMessage = PanelCommandResult<'messages.list'>[number];

/** Longer text is cut for display, which keeps twenty messages of the largest size quick to lay out. */
const PREVIEW_LENGTH = 2000;

/** Outlives the view, so that switching tabs does not lose it. */
let savedDraft = '';

function Composer({ hint }: { hint: string }): JSX.Element {
  const [draft, setDraftState] = useState(savedDraft);
  const setDraft = (text: string): void => setDraftState((savedDraft = text));
  const submit = async (): Promise<void> => {
    const text = savedDraft;
    await call('messages.send', { text });
    if (savedDraft === text) setDraft('');
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    (event.currentTarget as HTMLTextAreaElement).form?.requestSubmit();
  };
  return (
    <section class="card composer">
      <Form onSubmit={submit}>
        <textarea
          aria-label="Text to send"
          placeholder="A link, a code or a note"
          rows={3}
          required
          value={draft}
          onInput={({ currentTarget }) => setDraft(currentTarget.value)}
          onKeyDown={onKeyDown}
        />
        <div class="row">
          <p class="grow quiet">{hint}</p>
          <button class="primary">Send</button>
        </div>
      </Form>
    </section>
  );
}

function MessageRow({
  message: { id, text, from, time, fromComputer, link },
}: {
  message: ListedMessage;
}): JSX.Element {
  const sender = fromComputer ? 'this computer' : from;
  return (
    <li>
      <div class="row">
        <p class="grow quiet line">
          From <bdi>{sender}</bdi> · <RelativeTime time={time} />
        </p>
        {link && (
          <button
            aria-label={`Open the link from ${sender}`}
            title={link}
            onClick={() => send('desktop.openMessageLink', { id })}
          >
            Open
          </button>
        )}
        <CopyButton what={`the text from ${sender}`} text={text} />
      </div>
      <p class="message" dir="auto">
        {text.slice(0, PREVIEW_LENGTH)}
      </p>
      {text.length > PREVIEW_LENGTH && <p class="quiet">This is only the beginning. Copy gives all of it.</p>}
    </li>
  );
}

export function MessagesView({ state }: { state: PanelState }): JSX.Element {
  const { messages: summary, unreadMessages, phase, devices } = state;
  const [outcome, setOutcome] = useState<{ messages?: ListedMessage[]; error?: string }>({});
  useEffect(() => {
    let isCurrent = true;
    call('messages.list', {}).then(
      (messages) => isCurrent && setOutcome({ messages: messages.toReversed() }),
      (error: unknown) => isCurrent && setOutcome({ error: messageOf(error) }),
    );
    return () => void (isCurrent = false);
  }, [summary.count, summary.latestId]);
  useEffect(() => {
    const markSeen = (): void => {
      if (unreadMessages > 0 && !document.hidden) send('desktop.messagesSeen', {});
    };
    markSeen();
    document.addEventListener('visibilitychange', markSeen);
    return () => document.removeEventListener('visibilitychange', markSeen);
  }, [unreadMessages]);
  const { messages, error = '' } = outcome;
  const hint =
    phase !== 'on'
      ? 'Turn Porchlight on to send.'
      : devices.some(({ via }) => via !== 'guest')
        ? 'Shown below the list of shares on your devices.'
        : 'No device is paired yet.';
  return (
    <>
      <Composer hint={hint} />
      <ActionError of={{ error }} />
      {messages?.length === 0 && (
        <p class="empty">
          Text that you send between this computer and your devices appears here. It is never saved to disk.
        </p>
      )}
      {messages && messages.length > 0 && (
        <>
          <ul class="card list" aria-label="Messages">
            {messages.map((message) => (
              <MessageRow key={message.id} message={message} />
            ))}
          </ul>
          <div class="row end">
            <ConfirmButton
              label="Clear all"
              title={`Clear ${plural(messages.length, 'message')}?`}
              confirm="Clear"
              onConfirm={() => call('messages.clear', {})}
            >
              <p>They are removed here and on your devices.</p>
            </ConfirmButton>
          </div>
        </>
      )}
    </>
  );
}
