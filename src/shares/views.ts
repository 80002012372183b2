// What is asked of the table of shares, and what it gives back.
import type { Problem } from '../common/index.js';
import type { Share, ShareHealth, Target } from '../store/index.js';
import type { Question } from './questions.js';
import type { Switches } from './rules.js';

export interface ShareRequest extends Switches {
  target: string;
  /** Where a relative path starts. */
  from?: string;
  name?: string;
  /** Used if there is no `name`, with a number after it if it is taken. */
  suggestedName?: string;
  port?: number;
  with?: number[];
}

export interface ShareChange extends Switches {
  newName?: string;
  with?: number[];
  without?: number[];
}

export interface ShareView extends Share, Partial<ShareHealth> {
  kind: Target['kind'];
  url: string;
  /** Why its port is not open. */
  problem?: Problem;
}

export interface QuestionView extends Question {
  name: string;
}
