/** Control characters, line separators, and the marks that reorder the text around them. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

export const MAX_NAME_LENGTH = 64;

/** Replaces the characters that could control a terminal or reorder the surrounding text. */
export function sanitizeText(text: string): string {
  return text.replace(UNPRINTABLE, '\uFFFD');
}

/** Normalizes a name for storing: one short printable line, which may be empty. */
export function sanitizeName(text: string): string {
  const line = text.normalize('NFC').replace(UNPRINTABLE, ' ').replace(/\s+/g, ' ').trim();
  return Array.from(line).slice(0, MAX_NAME_LENGTH).join('').trim();
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A command for a page. Browsers break lines after hyphens, so the style keeps each of these spans whole. */
export function commandHtml(command: string): string {
  const words = command.split(' ').map((word) => `<span>${escapeHtml(word)}</span>`);
  return `<code>${words.join(' ')}</code>`;
}
