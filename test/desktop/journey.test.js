import { it } from 'vitest';
import { PACKAGED_BINARY } from '../support/desktop.js';
import { runFirstUseJourney } from '../support/journey.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';

it.runIf(hasTools(...DESKTOP_TOOLS))('the packaged app takes one click, one scan and one tap', () =>
  runFirstUseJourney(PACKAGED_BINARY),
);
