import { expect, it } from 'vitest';
import { gapsId } from '../../src/audit/deliver-gaps';
import { digestMessage, findingMessage, gapsMessage } from '../../src/audit/messages';
import { Webhook } from '../../src/audit/webhook';
import { bodyOf } from '../../src/audit/webhook-body';
import { metricsText } from '../../src/report/metrics';
import { serve } from '../support/gateway';

const [VAULT, OTHER] = ['a1', 'b2'].map((byte) => `0x${byte.repeat(20)}`);
const NETWORK = { name: 'base', chainId: 8453, block: 1, complete: false };
const where = { network: 'base', chainId: 8453, contract: VAULT, name: null };
const stuck = (usd, message = `worth ${usd}`) => ({
  ...where,
  id: `${usd}`,
  kind: 'stuck',
  amount: '1',
  usd,
  message,
});
const body = (message, format) => JSON.parse(bodyOf(message, format));

it('leads a digest with changes of control, then the largest, and counts the rest', () => {
  const change = { ...where, id: 'owner', kind: 'admin', message: 'owner() changed' };
  const digest = digestMessage([
    stuck(null),
    ...Array.from({ length: 20 }, (_, n) => stuck(n + 1)),
    change,
  ]);
  const lines = body(digest, 'slack').text.split('\n');
  expect(lines.map((line) => line.replace(`${VAULT} on base: `, ''))).toEqual([
    '22 findings on base: 1 admin, 21 stuck ($210)',
    'owner() changed',
    ...[20, 19, 18, 17, 16, 15, 14, 13, 12].map((usd) => `worth ${usd}`),
    'Not listed: 12 stuck ($66.00). See all with stuck-funds audit.',
  ]);
});

it("keeps within each service's limit, and accounts for all", () => {
  const long = '&😀`<'.repeat(150);
  const messages = [
    digestMessage(Array.from({ length: 500 }, (_, n) => stuck(n, long))),
    gapsMessage('id', NETWORK, Array(500).fill(long)),
  ];
  for (const message of messages) {
    const [{ text }, { content }, json] = ['slack', 'discord', 'json'].map((format) =>
      body(message, format),
    );
    expect([text.length <= 4000, content.length <= 2000]).toEqual([true, true]);
    expect(text).toMatch(/^[^<]*\nNot listed: 49\d[^<]*$/);
    expect(content).toMatch(/^```\n[^`]*😀[^`]*\nNot listed: 49\d[^`]*\n```$/);
    expect(Buffer.byteLength(JSON.stringify(json))).toBeLessThan(100_000);
    expect((json.findings ?? json.gaps).length + json.omitted).toBe(500);
  }
});

it('repeats no lure, not even from a finding that an earlier release left undelivered', () => {
  const lure = `5 Visit gift.example (${OTHER}) is newly stuck`;
  const messages = [
    findingMessage(stuck(1, lure)),
    digestMessage(Array(6).fill(stuck(1, lure))),
    gapsMessage('id', NETWORK, [lure]),
  ];
  for (const format of ['json', 'slack', 'discord'])
    for (const message of messages) {
      expect(bodyOf(message, format)).toContain(OTHER);
      expect(bodyOf(message, format)).not.toContain('example');
    }
});

it('tells sets of gaps apart by what is unread, and not by numbers or order', () => {
  const unread = (holder, blocks, said = 'busy') =>
    `${holder}: the logs of ${blocks} are unread (${said}).`;
  const id = gapsId([unread(VAULT, 'block 999', 'request 7f-3a1'), `${OTHER}: 1 transfer unread`]);
  expect(
    gapsId([`${OTHER}: 12 transfers unread`, unread(VAULT, 'blocks 999 to 1,204', 'request 0x99')]),
  ).toBe(id);
  const others = [
    [unread(VAULT, 'block 1')],
    [unread(OTHER, 'block 1')],
    [unread(VAULT, 'block 1', 'pruned')],
  ];
  expect(new Set([id, ...others.map(gapsId)]).size).toBe(4);
});

it("gives Discord's Slack-compatible URL nothing that it would render", async () => {
  const bodies = [];
  const { url } = await serve((text, _request, response) =>
    response.end(String(bodies.push(JSON.parse(text)))),
  );
  const message = findingMessage(stuck(1, '@everyone <!here> **bold** ```'));
  for (const format of [undefined, 'slack'])
    await new Webhook(`${url}/api/webhooks/1/secret/slack`, format).deliver(message);
  const body = {
    text: expect.stringMatching(/^```\n[^`<]*@everyone[^`<]*\n```$/),
    allowed_mentions: { parse: [] },
  };
  expect(bodies).toEqual([body, body]);
});

it('names the network in the metrics of an audit that never reached it', () => {
  const networks = [{ name: null, chainId: null, block: null, complete: false }];
  expect(metricsText({ networks, contracts: [], findings: [] }, undefined, 0)).toContain(
    '{network="unknown"} 0',
  );
});
