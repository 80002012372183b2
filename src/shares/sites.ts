import type { Notify } from '../common/index.js';
import type { Pages } from '../http/index.js';
import type { Share, Target } from '../store/index.js';
import { openApp } from '../proxy/index.js';
import { Compression } from '../http/compression/index.js';
import type { Folders } from '../folders/index.js';
import type { Failure, ShareSite } from './share-site.js';

interface SitesOptions {
  folders: Folders;
  notify: Notify;
  ownPorts: () => number[];
  onFailure: (share: Share, failure: Failure) => void;
  onWanted: (share: Share, port: number) => void;
  isAsking: (share: Share, port: number) => boolean;
  /** A probe of this share would now find something else than the last did. */
  onTargetChange: (share: Share) => void;
}

/** Makes what stands behind the gate on each share's port. */
export class Sites {
  readonly #compression = new Compression();

  constructor(private readonly options: SitesOptions) {}

  async open(share: Share, target: Target, pages: Pages): Promise<ShareSite> {
    const site = await this.#openSource(share, target, pages);
    let isRaw = share.raw;
    return {
      shareId: share.id,
      serve: (exchange) => {
        if (!isRaw) this.#compression.attach(exchange, share.id, target.kind);
        return site.serve(exchange);
      },
      update: (changed) => {
        isRaw = changed.raw;
        site.update(changed);
      },
      close: () => site.close(),
    };
  }

  #openSource(share: Share, target: Target, pages: Pages): Promise<ShareSite> {
    const { folders, notify, ownPorts, onFailure, onWanted, isAsking, onTargetChange } = this.options;
    const common = { share, pages, onFailure: (failure: Failure) => onFailure(share, failure) };
    if (target.kind === 'app')
      return openApp({
        ...common,
        target,
        ownPorts,
        onWanted: (port) => onWanted(share, port),
        isAsking: (port) => isAsking(share, port),
      });
    return folders.open({
      ...common,
      target,
      notify,
      onChange: () => onTargetChange(share),
    });
  }
}
