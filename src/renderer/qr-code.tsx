import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { create } from 'qrcode';

const QUIET_ZONE = 4;
/** A code holds 2,953 bytes at most, but cameras cannot read one that dense at this size. Links are ASCII. */
const MAX_LENGTH = 1200;

interface QrCodeProps {
  text: string;
  /** Completes "QR code of …". */
  of: string;
}

export function QrCode(props: QrCodeProps): JSX.Element {
  if (props.text.length <= MAX_LENGTH) return <QrImage {...props} />;
  return <p class="caution">This address is too long for a QR code. Copy it, and send it under Messages.</p>;
}

function QrImage({ text, of }: QrCodeProps): JSX.Element {
  const { size, path } = useMemo(() => {
    const { modules } = create(text, { errorCorrectionLevel: 'L' });
    const squares = Array.from(modules.data, (isDark, at) =>
      isDark
        ? `M${(at % modules.size) + QUIET_ZONE} ${Math.floor(at / modules.size) + QUIET_ZONE}h1v1h-1z`
        : '',
    );
    return { size: modules.size + 2 * QUIET_ZONE, path: squares.join('') };
  }, [text]);
  // Black on white in dark mode too: many scanners cannot read the reverse.
  return (
    <svg class="qr" role="img" aria-label={`QR code of ${of}`} viewBox={`0 0 ${size} ${size}`}>
      <rect width={size} height={size} rx="2" fill="#fff" />
      <path d={path} fill="#000" shape-rendering="crispEdges" />
    </svg>
  );
}
