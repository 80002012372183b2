import { expect, it } from 'vitest';
import {
  addressChangeConsequences,
  guestLinkProblem,
  sharedCompanionWarning,
} from '../../src/renderer/consequences.ts';

const STATE = {
  phase: 'on',
  url: 'https://10.0.0.2:7443',
  addresses: [{ address: '10.0.0.2' }, { address: '10.8.0.2' }, { address: 'fd00::2' }],
  devices: [],
  invitations: [],
  certificate: { names: ['10.0.0.2'] },
};

it.each([
  'https://10.0.0.2:7443',
  'https://10.8.0.2:7443',
  'https://[fd00::2]:7443',
  'https://desk.local:7443',
  undefined,
])('a guest link made for %s still opens', (url) =>
  expect(guestLinkProblem({ url }, {}, STATE)).toBeUndefined(),
);

it.each([
  ['the port has changed', 'https://10.0.0.2:7000', {}, {}, 'made for port 7000'],
  ['the computer has lost the address', 'https://10.0.9.9:7443', {}, {}, 'no longer at 10.0.9.9'],
  [
    'the server listens on one other address',
    'https://10.8.0.2:7443',
    {},
    { addresses: [] },
    'no longer at 10.8.0.2',
  ],
  ['the server is off', STATE.url, {}, { phase: 'off', url: undefined }, 'while Porchlight is off'],
  ["the share's port is taken", STATE.url, { problem: {} }, {}, "share's port is closed"],
])('a guest link does not open when %s', (_, url, share, state, expected) => {
  expect(guestLinkProblem({ url }, share, { ...STATE, ...state })).toContain(expected);
});

it('warns of a reissue only for an address that the certificate does not name', () => {
  expect(addressChangeConsequences('10.8.0.2', STATE).join()).toContain('does not name 10.8.0.2');
  expect(addressChangeConsequences('10.0.0.2', STATE).join()).not.toContain('does not name');
});

it("warns about a companion only if it is another share's app", () => {
  const shares = [
    { id: 'a', name: 'shop', appPort: 3000 },
    { id: 'b', name: 'admin', appPort: 4000 },
    { id: 'c', name: 'photos' },
  ];
  expect(sharedCompanionWarning(shares, shares[0], [3000, 8000])).toBe('');
  expect(sharedCompanionWarning(shares, shares[0], [8000, 4000])).toContain('your share admin');
});
