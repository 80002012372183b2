// The listing's filter: every word must occur in the name, in any order, ignoring case and accents.
import { displayName } from './names.js';

/** Letters that Unicode does not decompose, with what people type for them. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
  ς: 'σ',
  // Phones type curly quotes.
  '‘': "'",
  '’': "'",
  '“': '"',
  '”': '"',
};
const HAS_PLAIN_LETTER = new RegExp(`[${Object.keys(PLAIN_LETTERS).join('')}]`, 'g');

/** Accents, and the optional vowel marks of Hebrew and Arabic. Other scripts' marks are part of the spelling. */
const ACCENTS = /[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u064b-\u065f]/g;

function fold(text: string): string {
  if (!/[^ -~]/.test(text)) return text.toLowerCase();
  const plain = displayName(text).normalize('NFKD').toLowerCase().replace(ACCENTS, '');
  return plain.replace(HAS_PLAIN_LETTER, (letter) => PLAIN_LETTERS[letter] ?? letter).normalize('NFC');
}

export function nameFilter(filter: string): (name: string) => boolean {
  const words = [...new Set(fold(filter).split(/\s+/))].filter(Boolean);
  if (words.length === 0) return () => true;
  return (name) => {
    const folded = fold(name);
    return words.every((word) => folded.includes(word));
  };
}
