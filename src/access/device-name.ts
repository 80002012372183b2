import { sanitizeName } from '../common/index.js';

/** The name that the device gave, or else one like "Safari on iPhone" from its User-Agent. */
export async function deviceName(given: unknown, userAgent = ''): Promise<string> {
  const chosen = typeof given === 'string' ? sanitizeName(given) : '';
  if (chosen) return chosen;
  const agent = userAgent.slice(0, 300).trim();
  if (!agent.startsWith('Mozilla/')) return sanitizeName(agent.split(/[/\s]/)[0] ?? '') || 'Unknown device';
  const { browser, os, platform } = (await import('bowser')).default.parse(agent);
  const system = os.name === 'iOS' ? (platform.model ?? os.name) : os.name;
  const program = browser.name && browser.name !== 'Mozilla' ? browser.name : 'Browser';
  return sanitizeName(system ? `${program} on ${system}` : program);
}
