import { PorchlightError } from '../../common/index.js';
import { type Settings, withSetting } from '../../store/index.js';
import type { Components } from '../components.js';
import { type CommandChange, mutation, query, TextSchema } from './command.js';

/** The saved settings, with the key store that actually holds the key. */
function showSettings({ settings, identity }: Components): Settings {
  const { saved } = settings;
  let keyStore = saved.keyStore ?? 'keychain';
  try {
    keyStore = identity.read()?.keyStore ?? keyStore;
  } catch {
    // `status` names the damaged file. The settings must stay readable, since the user needs them to fix it.
  }
  return { ...saved, keyStore };
}

/** Saves one setting and applies it. If the running server cannot apply it, the old value is restored. */
async function changeSetting(
  { settings, shares, identity, server }: Components,
  key: string,
  text: string,
): Promise<void> {
  const before = settings.saved;
  const after = withSetting(before, key, text);
  if (key === 'port' && shares.portsInUse.includes(after.port)) {
    throw new PorchlightError(
      'port_in_use',
      `Port ${after.port} is used by a share or its app. Choose another.`,
    );
  }
  if (key === 'keyStore' && after.keyStore) await identity.moveKey(after.keyStore);
  settings.save(after);
  try {
    await server.applySettings();
  } catch (error) {
    settings.save(before);
    throw error;
  }
}

/** By setting: the activity entry for its new value. */
const SETTING_ENTRIES: Record<string, ((value: string) => string) | undefined> = {
  listen: (value) => `Porchlight was set to listen on ${value === 'all' ? 'every network' : value}`,
  port: (value) => `The port was set to ${value}`,
  address: (value) => `The address in links was set to ${value === 'auto' ? 'automatic' : value}`,
  keyStore: (value) => `The key store was set to ${value === 'file' ? 'a file' : 'the keychain'}`,
  ephemeral: (value) => `A new certificate at each start was turned ${value === 'true' ? 'on' : 'off'}`,
  keepAwake: (value) => `Keeping the computer awake was turned ${value === 'true' ? 'on' : 'off'}`,
};

function describeSettingChange({
  input,
  succeeded,
}: CommandChange<{ key: string; value: string }>): string | undefined {
  return succeeded ? SETTING_ENTRIES[input.key]?.(input.value.trim().toLowerCase()) : undefined;
}

export const CONFIG_COMMANDS = {
  'config.get': query({}, showSettings),
  'config.set': mutation(
    { key: TextSchema, value: TextSchema },
    async (components, { key, value }) => {
      await changeSetting(components, key, value);
      return { settings: showSettings(components), isOverridden: key in components.settings.overrides };
    },
    describeSettingChange,
  ),
};
