// The messages between the server and the image worker.

/** Set in the environment of a worker that is to read AVIF. That decoder adds about a quarter to its start. */
export const AVIF_VARIABLE = 'PORCHLIGHT_READS_AVIF';

/** `thumbnail` is for a tile of the grid, `preview` for the whole screen. */
export type ImageVariant = 'thumbnail' | 'preview';

export interface ResizeRequest {
  bytes: Uint8Array;
  variant: ImageVariant;
}

export interface ResizedImage {
  bytes: Uint8Array;
  type: 'image/jpeg' | 'image/webp';
}

export type ImageWorkerMessage =
  | { kind: 'ready' }
  /** `image` is absent if the picture is damaged, too large or in an unsupported format. */
  | { kind: 'result'; image: ResizedImage | undefined; residentBytes: number };

/** Starts the image worker without keeping this process alive. Node and Electron do that differently. */
export type StartImageWorker = (options: {
  env: NodeJS.ProcessEnv;
  onMessage: (message: ImageWorkerMessage) => void;
  onExit: () => void;
}) => { send: (request: ResizeRequest) => void; kill: () => void };
