const TIMEOUT_MS = 8000;

/** `available` means that the file is served now: either the network has come back, or the browser cannot decode it. */
export type LoadFailure = 'offline' | 'refused' | 'available';

/** An `<img>` or `<video>` does not say why it failed, so the computer is asked. */
export async function diagnoseFailure(url: string): Promise<LoadFailure> {
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), TIMEOUT_MS);
  try {
    const { ok, status } = await fetch(url, { method: 'HEAD', signal: controller.signal });
    if (ok) return 'available';
    // A 401 passes too, when the user signs in again in another tab.
    return status === 403 || status === 404 ? 'refused' : 'offline';
  } catch {
    return 'offline';
  } finally {
    clearTimeout(timer);
  }
}

/** The computer cannot resize these, but this browser can show the file itself. */
export function canShowOriginal(href: string): boolean {
  // There is no feature test for HEIC.
  return /\.bmp$/i.test(href) || (/\.hei[cf]$/i.test(href) && navigator.vendor.startsWith('Apple'));
}
