import { expect, it } from 'vitest';
import { UploadBatch } from '../../../../src/folders/upload/batch.ts';

it("removes control characters from a file's name in the notification", () => {
  const notices = [];
  const batch = new UploadBatch(
    () => ({ name: 'Inbox', folder: '/in' }),
    (notice) => notices.push(notice),
  );
  batch.add({ name: 'photo\u001b[2J.jpg', folder: '/in' });
  batch.close();
  expect(notices[0].body).toContain('photo');
  expect(notices[0].body).not.toContain('\u001b');
});
