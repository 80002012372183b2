import { type Problem, createWarning, type Warning } from '../common/index.js';
import type { KeyStoreKind, PublicCertificate } from '../identity/index.js';
import type { Components } from './components.js';

/** The stored files that could not be read or saved, and so differ from what is in use. */
export function* fileProblems({ settings, activity, access, shares }: Components): Generator<Problem> {
  for (const { problem } of [settings, settings.history, activity, shares]) if (problem) yield problem;
  yield* access.problems();
  if (activity.saveProblem) yield activity.saveProblem;
}

/** All that the user should know about, urgent first. `problems` are files that could not be read. */
export function collectWarnings(
  components: Components,
  found: { certificate?: PublicCertificate; keyStore?: KeyStoreKind; problems: Problem[] },
): Warning[] {
  const { maintenance, server, networkState, certificates, shares } = components;
  const { outage } = server;
  const problems = [...found.problems, maintenance.problem, ...fileProblems(components)];
  const warnings = [
    ...problems.flatMap((problem) => (problem ? [{ ...problem, urgent: true }] : [])),
    ...(outage ? [outage] : []),
    ...(server.listeners ? networkState.warnings() : []),
    ...(found.certificate ? certificates.warnings(found.certificate) : []),
    ...shares.warnings(),
  ];
  if (found.keyStore === 'file') {
    const message =
      'The key is in a file in the home folder, not in a keychain. To move it, run "porchlight config keyStore keychain".';
    warnings.push(createWarning('key_in_file', message));
  }
  return warnings
    .filter(({ message }, at) => warnings.findIndex((other) => other.message === message) === at)
    .sort((a, b) => Number(b.urgent) - Number(a.urgent));
}
