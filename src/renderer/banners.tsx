// Questions and notices that need the user's attention. They appear above every view.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PanelNotice, PanelState } from '../main/bridge.js';
import type { DiscoveredServer, PortRequestView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { ActionError } from './controls.js';

/** Says which program listens on the port, so that the user does not allow a database by mistake. */
function usePortDescription(port: number): string {
  const [words, setWords] = useState('');
  useEffect(() => {
    const describe = (found?: DiscoveredServer): string => {
      if (!found) return 'Nothing is running there now.';
      const caution = found.folded ? ', which does not look like a web app' : '';
      return `That is ${found.name}${found.framework ? ` (${found.framework})` : ''}${caution}.`;
    };
    call('discover', {}).then(
      (programs) => setWords(describe(programs.find((program) => program.port === port))),
      () => setWords(''),
    );
  }, [port]);
  return words;
}

function PortRequestBanner({
  question: { name, port },
  more,
}: {
  question: PortRequestView;
  more: number;
}): JSX.Element {
  const action = useAction();
  const program = usePortDescription(port);
  // The second click of a double click would land on the next question.
  const allow = ({ detail }: MouseEvent): void => {
    if (detail < 2) action.run(() => call('share.set', { name, with: [port] }));
  };
  return (
    <div class="banner question">
      <div class="row">
        <div class="grow" aria-live="polite">
          <strong>{`${name} wants port ${port}. Allow?`}</strong>
          <p>
            {program}
            {more > 0 && ` ${more} more to answer.`}
          </p>
        </div>
        <button onClick={() => action.run(() => call('share.dismiss', { name, port }))}>No</button>
        <button class="primary" onClick={allow}>
          Allow
        </button>
      </div>
      <ActionError of={action} />
    </div>
  );
}

function NoticeBanner({
  notice: { serial, title, body, folder, offersOff },
}: {
  notice: PanelNotice;
}): JSX.Element {
  const action = useAction();
  return (
    <div class="banner notice">
      <div aria-live="polite">
        <strong>{title}</strong>
        <p>{body}</p>
      </div>
      <div class="row end">
        <button onClick={() => void call('desktop.noticeSeen', { serial })}>Dismiss</button>
        {offersOff && <button onClick={() => action.run(() => call('stop', {}))}>Turn off</button>}
        {folder && (
          <button onClick={() => action.run(() => call('desktop.openNotice', { serial }))}>
            Open folder
          </button>
        )}
      </div>
      <ActionError of={action} />
    </div>
  );
}

export function Banners({ state, onReview }: { state: PanelState; onReview: () => void }): JSX.Element {
  const { questions, notices, unseen } = state;
  const [question, ...more] = questions;
  const [notice] = notices;
  return (
    <>
      {question && (
        <PortRequestBanner
          key={`${question.shareId} ${question.port}`}
          question={question}
          more={more.length}
        />
      )}
      {notice && <NoticeBanner key={notice.serial} notice={notice} />}
      {unseen && (
        <div class="banner row sign-ins">
          <p class="grow" aria-live="polite">
            {unseen.count > 1 ? `${unseen.count} new sign-ins. The latest: ${unseen.latest}` : unseen.latest}
          </p>
          <button onClick={onReview}>Review</button>
        </div>
      )}
    </>
  );
}
