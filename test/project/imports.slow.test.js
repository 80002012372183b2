import { ESLint } from 'eslint';
import { expect, it } from 'vitest';
import { ROOT } from '../support/tools.js';

const eslint = new ESLint({ cwd: ROOT, ruleFilter: ({ ruleId }) => ruleId.startsWith('no-restricted-') });

it.each([
  ['auth/index.ts', "import '../tls/internal.js';", false],
  ['tls/index.ts', "import '../auth/internal.js';", false],
  ['tls/index.ts', "import '../files/index.js';", true],
  ['access/gate.ts', "import '../auth/internal.js';", true],
  ['access/gate.ts', "import '../auth/cookie.js';", false],
  ['access/gate.ts', "import '../identity/index.js';", false],
  ['proxy/index.ts', "import '../service/index.js';", false],
  ['proxy/index.ts', "import '../shares/index.js';", false],
  ['proxy/index.ts', "import '../folders/index.js';", false],
  ['folders/index.ts', "import '../shares/index.js';", false],
  ['phone/app.ts', "import '../messages/index.js';", false],
  ['phone/adapt/index.ts', "import '../messages/text-box.js';", true],
  ['phone/adapt/index.ts', "import '../../messages/index.js';", false],
  ['proxy/rewrite/index.ts', "import '../../shares/index.js';", false],
  ['store/home.ts', "await import('../cli/output.js');", false],
  ['store/home.ts', "import 'electron';", false],
  ['main/index.ts', "import 'electron';", true],
  ['renderer/ipc.ts', "import { Home } from '../store/index.js';", false],
  ['renderer/ipc.ts', "import type { Home } from '../store/index.js';", true],
  ['phone/adapt/index.ts', "import 'node:fs';", false],
])('the linter on src/%s with %s: allowed is %s', async (file, code, isAllowed) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: `src/${file}` });
  expect(messages.map(({ message }) => message)).toEqual(
    isAllowed ? [] : [expect.stringContaining('may not import')],
  );
});
