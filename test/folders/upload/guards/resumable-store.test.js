import { statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ResumableUploadStore } from '../../../../src/folders/upload/resumable-store.ts';
import { Home } from '../../../../src/store/home.ts';
import { tempDir } from '../../../support/tools.js';

it("keeps an unfinished upload's record private", async () => {
  const home = new Home(tempDir());
  await new ResumableUploadStore({ home }).save({ id: 'a', record: { filename: 'diary.txt' } });
  expect(statSync(home.file('uploads/unfinished')).mode & 0o777).toBe(0o700);
  expect(statSync(home.file('uploads/unfinished/a.json')).mode & 0o777).toBe(0o600);
});
