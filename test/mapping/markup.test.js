import { expect, it } from 'vitest';
import { mapMarkup } from '../../src/mapping/index.ts';
import { API, createMapper } from '../proxy/rewrite/support.js';

/** MAPPED and KEPT stand for a local URL that must and must not be mapped. */
it.each([
  ['<img alt=">" src=MAPPED><IMG\nSRC = \'MAPPED\'><img/src="MAPPED"/>'],
  ['<p title="<img src=KEPT>" data-a=\'" src="KEPT\'>KEPT url(KEPT)<a href="MAPPED">'],
  ['<!-- <img src=KEPT> --><!--><img src=MAPPED><!-- <img src=KEPT>'],
  [
    '<script src="MAPPED">"</scripts><img src=KEPT>"</SCRIPT ><textarea><img src=KEPT></textarea><img src=MAPPED>',
  ],
  ['<style>a{b:url(MAPPED)}</style><b style="a:url(&quot;MAPPED&quot;)">'],
  ['<style>a{b:url(KEPT)}</style><b style="a:url(KEPT)"><img src=MAPPED>', { skipStyles: true }],
  ['<img src=KEPT>', { parent: 'textarea' }],
  ['a{b:url(MAPPED)}', { parent: 'style' }],
  ['<object data=MAPPED></object><p data=KEPT><img src="MAPPED'],
])('maps %s', (html, options) => {
  const url = 'http://localhost:8000/a';
  const expected = html.replaceAll('MAPPED', `${API}/a`).replaceAll('KEPT', url);
  expect(mapMarkup(html.replace(/MAPPED|KEPT/g, url), createMapper(), options)).toBe(expected);
});
