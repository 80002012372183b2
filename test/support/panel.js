import { expect } from 'vitest';
import { accessibilityViolations } from './phone.js';

/** What a person does in the panel. `scene` gives `{desktop, panel}` when it is asked. */
export function panelActions(scene) {
  const button = (name, within = scene().panel) => within.getByRole('button', { name, exact: true });
  const press = (name) => button(name).click();
  const expectAccessible = async () => expect(await accessibilityViolations(scene().panel)).toEqual([]);
  return {
    button,
    press,
    expectAccessible,
    async confirm(name) {
      const dialog = scene().panel.getByRole('dialog');
      await expectAccessible();
      await button(name, dialog).click();
      await dialog.waitFor({ state: 'detached' });
    },
    async copy(what) {
      await press(`Copy ${what}`);
      await button(`Copy ${what}`).waitFor({ state: 'detached' });
      return scene().desktop.clipboard();
    },
    async flip(name, checked) {
      const { panel } = scene();
      await panel.getByRole('switch', { name }).click();
      await panel.getByRole('switch', { name, checked }).waitFor();
    },
    async openShare(name) {
      await press('Home');
      await scene().panel.getByRole('list', { name: 'Shares' }).getByText(name, { exact: true }).click();
    },
  };
}
