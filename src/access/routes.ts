// Who may ask what of the front door, by exact method and path. All the rest is for the owner's devices.

function toRead(paths: string[]): string[] {
  return paths.flatMap((path) => [`GET ${path}`, `HEAD ${path}`]);
}

/** For anyone. A share has nothing public. */
export const PUBLIC_ROUTES = new Set([
  ...toRead(['/', '/app.js', '/style.css', '/icon.svg', '/api/auth/status']),
  // Phones fetch these with no cookie.
  ...toRead(['/manifest.webmanifest', '/icon-180.png', '/icon-192.png', '/icon-512.png']),
  'POST /api/auth/bootstrap',
  'POST /api/auth/password',
]);

/** What a guest may ask besides. */
export const GUEST_ROUTES = new Set([
  ...toRead(['/api/health', '/api/shares', '/api/socket']),
  'POST /api/auth/logout',
]);
