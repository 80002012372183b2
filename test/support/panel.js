import { expect } from 'vitest';
import { accessibilityViolations } from './phone.js';

/** Common user actions in the panel. `current` returns the `{desktop, panel}` to act on. */
export function panelActions(current) {
  const button = (name, within = current().panel) => within.getByRole('button', { name, exact: true });
  const press = (name) => button(name).click();
  const expectAccessible = async () => expect(await accessibilityViolations(current().panel)).toEqual([]);
  return {
    button,
    press,
    expectAccessible,
    async confirm(name) {
      const dialog = current().panel.getByRole('dialog');
      await expectAccessible();
      await button(name, dialog).click();
      await dialog.waitFor({ state: 'detached' });
    },
    async copy(what) {
      await press(`Copy ${what}`);
      await button(`Copy ${what}`).waitFor({ state: 'detached' });
      return current().desktop.clipboard();
    },
    async flip(name, checked) {
      const { panel } = current();
      await panel.getByRole('switch', { name }).click();
      await panel.getByRole('switch', { name, checked }).waitFor();
    },
    async openShare(name) {
      await press('Home');
      await current().panel.getByRole('list', { name: 'Shares' }).getByText(name, { exact: true }).click();
    },
  };
}
