import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import regexp from 'eslint-plugin-regexp';
import globals from 'globals';
import ts from 'typescript-eslint';

/** The folders of `src`, top down. Each may import only from rows below its own, and only through an entry. */
const ROWS = [
  ['main', 'cli'],
  ['service'],
  ['front-door', 'shares'],
  ['proxy', 'folders'],
  ['access', 'identity', 'inspector', 'messages'],
  ['http', 'store', 'network'],
  ['common'],
  ['auth', 'tls'],
  ['files', 'mapping'],
];
/** These run in a browser. They import `mapping`, which needs no Node, and otherwise types only. */
const IN_BROWSER = ['renderer', 'phone'];
const FOLDERS = [...ROWS.flat(), ...IN_BROWSER];

/** A file in a subfolder is `isNested`: one `../` keeps it inside its own folder. */
function importRules(folder, isNested) {
  const inBrowser = IN_BROWSER.includes(folder);
  const allowed = inBrowser
    ? ['mapping']
    : ROWS.slice(ROWS.findIndex((row) => row.includes(folder)) + 1).flat();
  const others = FOLDERS.filter((other) => other !== folder);
  const entries = allowed.map(
    (other) => `${other}\\x2f${['auth', 'tls'].includes(other) ? 'internal' : 'index'}\\.js$`,
  );
  const sources = [
    `^(\\.{1,2}\\x2f)*(\\.\\.\\x2f){${isNested ? 2 : 1}}(src\\x2f)?(?!${entries.join('|') || '$'})(${others.join('|')})(\\x2f|$)`,
    '^porchlight(\\x2f|$)',
    ...(folder === 'main' ? [] : ['^electron(\\x2f|$)']),
    ...(inBrowser || folder === 'mapping' ? ['^node:'] : []),
  ];
  const message = `src/${folder} may not import this: see docs/architecture.md.`;
  return {
    files: [`src/${folder}/${isNested ? '*/**' : '*'}`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: sources.map((regex) => ({ regex, message, allowTypeImports: inBrowser })) },
      ],
      'no-restricted-syntax': [
        'error',
        ...sources.map((regex) => ({ selector: `ImportExpression[source.value=/${regex}/]`, message })),
      ],
    },
  };
}

export default defineConfig(
  { ignores: ['dist', 'release', '.cache', 'test/fixtures', 'test/apps/scratch'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['test/**/*.jsx'], languageOptions: { parserOptions: { ecmaFeatures: { jsx: true } } } },
  { files: ['test/**', 'scripts/screenshots.mjs'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/no-import-type-side-effects': 'error',
      // It refuses every downcast, and Node's own types need some.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    // Most patterns see bytes from a visitor or an app, and must take linear time on any input.
    files: ['src/**/*.{ts,tsx}'],
    plugins: { regexp },
    rules: {
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': ['error', { report: 'potential' }],
    },
  },
  FOLDERS.flatMap((folder) => [importRules(folder, false), importRules(folder, true)]),
);
