// Questions and notices that need the user's attention. They appear above every view.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PanelNotice, PanelState } from '../main/bridge.js';
import type { DiscoveredServer, PortRequestView, ShareView } from '../shares/index.js';
import { SETTLE_MS } from './click-guard.js';
import { sharedCompanionWarning } from './consequences.js';
import { ActionError, ServiceMessage } from './controls.js';
import { useDiscoveredServers } from './discovered-servers.js';
import { type AsyncAction, call, useAction, useFailureBannerMessage } from './ipc.js';
import { useNavigate } from './routes.js';

/** A banner appears unannounced, perhaps where the user was about to click, so its buttons start disabled. */
function BannerButton(props: {
  action: AsyncAction;
  work: () => Promise<unknown>;
  isPrimary?: boolean;
  children: string;
}): JSX.Element {
  const [isSettled, setSettled] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(true), SETTLE_MS);
    return () => clearTimeout(timer);
  }, []);
  return (
    <button
      class={props.isPrimary ? 'primary' : undefined}
      disabled={!isSettled}
      onClick={() => props.action.run(props.work)}
    >
      {props.children}
    </button>
  );
}

/** Says which program listens on the port, so that the user does not allow a database by mistake. */
function describeServer(server: DiscoveredServer | undefined): string {
  if (!server) return 'Nothing is running there now.';
  const caution = server.folded ? ', which does not look like a web app' : '';
  return `That is ${server.name}${server.framework ? ` (${server.framework})` : ''}${caution}.`;
}

function PortRequestBanner(props: {
  request: PortRequestView;
  more: number;
  state: PanelState;
}): JSX.Element {
  const { request, more, state } = props;
  const { shareId, name, port } = request;
  const action = useAction();
  const { servers, problem } = useDiscoveredServers();
  const description = problem
    ? 'Porchlight cannot tell which program has that port.'
    : servers && describeServer(servers.find((server) => server.port === port));
  const warning = sharedCompanionWarning(state.shares, { id: shareId, name }, [port]);
  return (
    <div class="banner question">
      <div class="row">
        <div class="grow" aria-live="polite">
          <strong>{`${name} wants port ${port}. Allow?`}</strong>
          <p>
            {description ?? 'Checking that port…'}
            {more > 0 && ` ${more} more to answer.`}
          </p>
        </div>
        <BannerButton action={action} work={() => call('share.dismiss', { name, port })}>
          No
        </BannerButton>
        <BannerButton action={action} work={() => call('share.set', { name, with: [port] })} isPrimary>
          Allow
        </BannerButton>
      </div>
      {warning && <p class="caution">{warning}</p>}
      <ActionError of={action} />
    </div>
  );
}

/** Asks which server a share should follow, when its project runs more than one that could be it. */
function FollowQuestionBanner({ share: { name, candidates = [] } }: { share: ShareView }): JSX.Element {
  const action = useAction();
  return (
    <div class="banner question">
      <div aria-live="polite">
        <strong>{`Which server is ${name}?`}</strong>
        <p>Devices see it as not running until you choose.</p>
      </div>
      <div class="row wrap end">
        <BannerButton action={action} work={() => call('share.choose', { name })}>
          None of these
        </BannerButton>
        {candidates.map(({ port, label }) => (
          <BannerButton
            key={`${port} ${label}`}
            action={action}
            work={() => call('share.choose', { name, port })}
          >
            {label}
          </BannerButton>
        ))}
      </div>
      <ActionError of={action} />
    </div>
  );
}

function NoticeBanner({ notice, more }: { notice: PanelNotice; more: number }): JSX.Element {
  const { serial, title, body, folder, offersOff } = notice;
  const action = useAction();
  return (
    <div class="banner notice">
      <div aria-live="polite">
        <strong>{title}</strong>
        <p>
          <ServiceMessage message={body} />
        </p>
      </div>
      <div class="row end">
        {more > 0 && <span class="grow quiet">{more} more</span>}
        <BannerButton action={action} work={() => call('desktop.noticeSeen', { serial })}>
          Dismiss
        </BannerButton>
        {offersOff && (
          <BannerButton action={action} work={() => call('stop', {})}>
            Turn off
          </BannerButton>
        )}
        {folder && (
          <BannerButton action={action} work={() => call('desktop.openNotice', { serial })}>
            Open folder
          </BannerButton>
        )}
      </div>
      <ActionError of={action} />
    </div>
  );
}

/** Shows the failures that have no control to appear beside. */
export function FailureBanner(): JSX.Element | null {
  const [message, dismiss] = useFailureBannerMessage();
  if (!message) return null;
  return (
    <div class="banner row failure">
      <p class="grow" role="alert">
        <ServiceMessage message={message} />
      </p>
      <button onClick={dismiss}>Dismiss</button>
    </div>
  );
}

/** Shows one question and one notice at a time. */
export function Banners({ state }: { state: PanelState }): JSX.Element {
  const navigate = useNavigate();
  const { questions, notices, unseen, shares } = state;
  const [request] = questions;
  const [notice] = notices;
  const inDoubt = request ? undefined : shares.find(({ candidates }) => candidates?.length);
  return (
    <>
      {request && (
        <PortRequestBanner
          key={`${request.shareId} ${request.port}`}
          request={request}
          more={questions.length - 1}
          state={state}
        />
      )}
      {inDoubt && <FollowQuestionBanner key={inDoubt.id} share={inDoubt} />}
      {notice && <NoticeBanner key={notice.serial} notice={notice} more={notices.length - 1} />}
      {unseen && (
        <div class="banner row sign-ins">
          <p class="grow" aria-live="polite">
            {unseen.count > 1 ? `${unseen.count} new sign-ins. The latest: ${unseen.latest}` : unseen.latest}
          </p>
          <button onClick={() => navigate({ name: 'Devices' })}>Review</button>
        </div>
      )}
    </>
  );
}
