import { afterAll, beforeEach } from 'vitest';
import { beginCleanupScope, tempDir } from './tools.js';

afterAll(beginCleanupScope());
beforeEach(() => beginCleanupScope());

// No test may reach the keychain, the display or the Porchlight of the person who runs it.
process.env.DBUS_SESSION_BUS_ADDRESS = 'disabled:';
process.env.PORCHLIGHT_HOME = tempDir();
delete process.env.DISPLAY;
delete process.env.WAYLAND_DISPLAY;
