import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readAddressList } from '../../src/input/lists/address-list';
import { parseRows } from '../../src/input/lists/rows';
import { readOverrides } from '../../src/input/overrides/read-overrides';
import { InputError } from '../../src/model/errors';
import { ADMIN, fileWith, refusalOf, SEEDED, USDC, VAULT } from './support';

const [ONE, TWO] = ['a1', 'b2'].map((byte) => `0x${byte.repeat(32)}`);
const SOLANA = 'EPjFWdd5AufqSSqeM2qN1xzybapC8G4wEGGkZwyTDt1v';
const json = (value) => JSON.stringify(value, null, 1);

describe('a list', () => {
  const read = (text) =>
    readAddressList(fileWith(text), 'token list', 1).map((entry) => entry.text);

  test('may be a report of our own, without its coin, its gaps and its spam', () => {
    const report = fileWith(
      [
        'chain,block,contract,standard,token,token_id,symbol,reason,spam',
        `1,9,${VAULT},native,,,ETH,,`,
        `1,9,${VAULT},erc20,${USDC},,USDC,"Sent by ${ADMIN}, once",`,
        `1,9,${VAULT},erc20,${ADMIN},,ETH,,It came in a mass drop.`,
        `10,9,${ADMIN},erc20,${VAULT},,OP,,`,
        `1,9,,gap,,,,${VAULT}: its code is unread,`,
      ].join('\r\n'),
    );
    const listed = (what) => [
      ...new Set(readAddressList(report, what, 1).map((entry) => entry.text)),
    ];
    expect([listed('token list'), listed('address list')]).toEqual([[USDC], [VAULT]]);
  });

  test.each([
    [
      'a title and comments',
      `Our tokens\n\n# stable\n${USDC} # was ${ADMIN}, once\n//${ADMIN}\n#${ADMIN}\n${VAULT}`,
    ],
    ['labels', `USDC ${USDC}\n0xBTC ${VAULT} new, untested`],
    ['one line', `${USDC}, ${VAULT}`],
    ['every cell quoted', `"name","address"\n"Coin, USD","${USDC}"\n"Two\nlines", "${VAULT}"`],
    [
      "an explorer's export",
      `#,Token,From,ContractAddress\n1,USDC,${ADMIN},${USDC},\n2,V,${ADMIN},${VAULT},`,
    ],
    [
      'a title with an address',
      `Tokens held by ${ADMIN}\nsymbol;address\nA;${USDC}\nsymbol;address\nB;${VAULT}`,
    ],
    ['a header that mentions 0x', `Address (0x…)\tOwner\n${USDC}\t${ADMIN}\n${VAULT}\t${ADMIN}`],
    ['symbols under "token"', `token,where\nUSDC,${USDC}\nV,${VAULT}`],
    ['a # in a label', `name,address\nPunk # 5,${USDC}\n"#1",${VAULT}`],
    [
      'a Markdown table',
      `| name | address |\n| --- | --- |\n| A | \`${USDC}\` |\n| B | ${VAULT} |`,
    ],
    ["a spreadsheet's marks", `sep=;\nchainId;address\n1,0;="${USDC}"\n1.0;'${VAULT}`],
    [
      'chains by name',
      `chain,address\nEthereum,${USDC}\nsolana,${SOLANA}\nbase,${ADMIN}\n0x1,${VAULT}`,
    ],
    [
      'chains in JSON',
      json({
        tokens: [
          { chainId: 1, address: USDC },
          { chainId: 501000101, address: SOLANA },
          { chainId: 10 },
          VAULT,
        ],
      }),
    ],
    ['JSON with comments', `/** ours */\n["${USDC}", // stable\n"${VAULT}",]`],
  ])('is read with %s', (_, text) => expect(read(text)).toEqual([USDC, VAULT]));

  test('keeps names, also above the first address', () => {
    expect(read(`vault\nalice.eth\n${USDC}`)).toEqual(['vault', 'alice.eth', USDC]);
    expect(read('token\nvault')).toEqual(['token', 'vault']);
  });

  test('gives the line of each entry', () => {
    const lines = (text) =>
      readAddressList(fileWith(text), 'list', 1).map(({ where }) => where.split('list, ')[1]);
    expect(lines(`address,note\n\n${USDC},"a\nb"\n# c\n${VAULT},d`)).toEqual(['line 3', 'line 6']);
    expect(lines(json({ keywords: ['a'], tokens: [{ address: USDC }, VAULT] }))).toEqual([
      'line 6',
      'line 9',
    ]);
    expect(lines(JSON.stringify([USDC, VAULT]))).toEqual(['line 1, entry 1', 'line 1, entry 2']);
  });

  test.each([
    [`name,address\nA,${USDC}\nTotal,`, 'line 3: there is no address'],
    [`${USDC}\nExported in March`, 'line 2: there is no address'],
    [`${USDC}\naddress\n${VAULT}`, 'line 1: the row is above the header'],
    [`A,${USDC},${ADMIN}`, 'line 1: the row has more than one address'],
    [
      `address,token address\n${ADMIN},${USDC}`,
      'line 1: more than one column could be the address',
    ],
    [`name,address\n#MEME,${USDC}`, 'line 2: the line may be a comment'],
    [
      `address,name,decimals,chainId\n${USDC},Coin, USD,6,1`,
      'line 2: the row has more cells than the header',
    ],
    [`address;chainId\n${USDC};1.000`, 'line 2: "1.000" is not a chain id'],
    [`address,chainId\n${USDC},10`, 'lists no address for chain 1'],
    [`[\n{"address": "${USDC}",\n"Address": "${VAULT}"}]`, 'line 3: "Address" is given twice'],
    [`[\n"${USDC}",\n{"address": 5}]`, 'line 3: there is no address'],
    [`\`\`\`json\n["${USDC}"]\n\`\`\``, 'line 1: this is not valid JSON | A Markdown fence'],
    ['address,name', 'lists no address'],
  ])('refuses %j', async (text, message) =>
    expect(await refusalOf(() => read(text))).toContain(message),
  );

  test('has limits', async () => {
    expect(await refusalOf(() => read(','.repeat(2_000_001)))).toContain('too many values');
    expect(await refusalOf(() => read(json(Array(50_001).fill('a'))))).toContain(
      'The limit is 50,000',
    );
    expect(await refusalOf(() => read('\n'.repeat(200_000)))).toContain(
      'The limit is 100,000 rows',
    );
    expect(await refusalOf(() => read(`a\n${' '.repeat(10_001)}`))).toContain(
      'line 2: the line is too long',
    );
    expect(await refusalOf(() => read('['.repeat(201)))).toContain('nested too deeply');
  });
});

describe('overrides', () => {
  const pairs = (path) =>
    readOverrides(path).map(({ transaction, recipient }) => [transaction, recipient]);
  const read = (text) => pairs(fileWith(text));

  test.each([
    [
      'a column',
      `tx,sender,recipient\n${ONE},${VAULT},${ADMIN}\n${ONE},${USDC},skip\n${TWO},Binance,skip`,
    ],
    ['the transaction', `${ONE}:${VAULT},${ADMIN}\n${ONE}:${USDC},skip\n${TWO},skip`],
    [
      'JSON',
      JSON.stringify({ [`${ONE}:${VAULT}`]: ADMIN, [`${ONE}:${USDC}`]: 'skip', [TWO]: 'skip' }),
    ],
  ])('name one of several senders in %s', (_, text) => {
    expect(readOverrides(fileWith(text))).toMatchObject([
      { transaction: ONE, sender: VAULT, recipient: ADMIN },
      { transaction: ONE, sender: USDC, recipient: null },
      { transaction: TWO, sender: null, recipient: null },
    ]);
  });

  test.each([
    ['no header', `${ONE},${ADMIN}\n${TWO},SKIP,repaid`],
    [
      'spaces and notes',
      `Refunds for ${VAULT}\n${ONE}  ${ADMIN} # new, cold wallet\n${TWO} skip already repaid`,
    ],
    ['every cell quoted', `"${ONE}","${ADMIN}"\n"${TWO}","skip"`],
    [
      'other columns',
      `March,,\nid;Refund to (0x…);note;Tx hash\n1;${ADMIN};ticket # 5;${ONE}\n2;skip;;${TWO}`,
    ],
    [
      "an explorer's export with a column added",
      `Transaction Hash,From,To,Recipient\n${ONE},${USDC},${VAULT},${ADMIN}\n${TWO},${USDC},${VAULT},skip`,
    ],
    ['explorer links', `https://etherscan.io/tx/${ONE}#eventlog\t${ADMIN}\n${TWO}\tskip`],
    ['a JSON mapping', json({ [ONE]: ADMIN, [TWO]: 'skip' })],
    ['JSON items', json([{ tx: ONE, to: ADMIN, note: 'cold' }, [TWO, 'skip']])],
  ])('are read with %s', (_, text) =>
    expect(read(text)).toEqual([
      [ONE, ADMIN],
      [TWO, null],
    ]),
  );

  test.each([
    [
      `Txhash,From,To\n${ONE},${ADMIN},${VAULT}`,
      'line 1: nothing is called "recipient" | Beside "from"',
    ],
    [`tx,sender\n${ONE},${ADMIN}`, 'line 1: nothing is called "recipient"'],
    [
      `tx,to,recipient\n${ONE},${VAULT},${ADMIN}`,
      'line 1: more than one column could be the recipient',
    ],
    [`tx,recipient,skip\n${ONE},${ADMIN},yes`, 'line 1: a column called "skip"'],
    [
      `tx,recipient,action\n${ONE},${ADMIN},skip`,
      'line 2: the row has both a recipient and "skip"',
    ],
    [`${ONE},alice,treasury`, 'line 1: the row has more than one possible recipient'],
    [`${ONE},,${ADMIN}`, 'line 1: the recipient is missing'],
    [`tx,note,recipient\n${ONE},thanks,bob,${ADMIN}`, 'line 2: the row has more cells'],
    [`${ONE},skip,"a\n${TWO},skip,b"`, 'line 1: a quotation mark here takes in the rows below'],
    [`${ONE},skip\n${TWO},"skip`, 'line 2: a quotation mark is never closed'],
    [`id,tx,recipient\n#7,${ONE},skip\n8,${TWO},skip`, 'line 2: the line may be a comment'],
    [`#N/A,skip\n${TWO},skip`, 'line 1: there is no transaction hash'],
    [`a1a1 skip\n${TWO} skip`, 'line 1: there is no transaction hash'],
    [`${ONE},skip\ntx,recipient\n${TWO},skip`, 'line 1: the row is above the header'],
    [`${ONE},skip\nTotal,1`, 'line 2: there is no transaction hash'],
    ['1.2E+76,skip', 'line 1: the transaction is a number'],
    [
      `${ONE},skip\n${ONE},${ADMIN}`,
      'line 2: the transaction is given a second, different recipient',
    ],
    [`{"${ONE}": "skip",\n"${ONE}": "${ADMIN}"}`, 'line 2: the value is given twice'],
    [json([{ tx: ONE, to: ADMIN, skip: true }]), 'line 2: a column called "skip"'],
    [json({ [ONE]: null }), 'line 2: the recipient is missing'],
    ['tx,recipient', 'lists no transaction'],
  ])('refuse %j', async (text, message) =>
    expect(await refusalOf(() => read(text))).toContain(message),
  );

  const hashAt = (at) => `0x${String(at + 1).padStart(64, 'c')}`;
  const recipients = fc.array(fc.constantFrom(ADMIN, 'treasury', 'alice.eth', null), {
    minLength: 1,
    maxLength: 5,
  });

  test('are the same however they are saved', () => {
    const path = fileWith('');
    const style = fc.record({
      mark: fc.constantFrom(',', ';', '\t', ' | ', ', ', '  '),
      quote: fc.constantFrom('', '"'),
      end: fc.constantFrom('\n', '\r\n', '\r', '\n\n', '\n# a, "note\n'),
      title: fc.constantFrom('', 'March refunds\n'),
      header: fc.boolean(),
      encoding: fc.constantFrom('utf8', 'utf16le'),
    });
    const property = fc.property(
      recipients,
      style,
      (all, { mark, quote, end, title, header, encoding }) => {
        const rows = [
          ...(header ? [['Tx', 'Recipient']] : []),
          ...all.map((to, at) => [hashAt(at), to ?? 'Skip']),
        ];
        const lines = rows.map((cells) => cells.map((cell) => quote + cell + quote).join(mark));
        writeFileSync(path, `\uFEFF${title}${lines.join(end)}`, encoding);
        expect(pairs(path)).toEqual(all.map((to, at) => [hashAt(at), to]));
      },
    );
    fc.assert(property, { ...SEEDED, numRuns: 100 });
  });

  test('lose no row and change no recipient, whatever is in the cells around them', () => {
    const path = fileWith('');
    const note = fc.string({
      unit: fc.constantFrom('"', ',', ';', '\t', '#', ' ', 'a', '1', '|'),
      maxLength: 4,
    });
    let accepted = 0;
    const property = fc.property(recipients, fc.infiniteStream(note), (all, notes) => {
      const rows = all.map(
        (to, at) => `x${notes.next().value},${hashAt(at)},${to ?? 'skip'},${notes.next().value}`,
      );
      writeFileSync(path, ['id,tx,recipient,note', ...rows].join('\n'));
      try {
        expect(pairs(path)).toEqual(all.map((to, at) => [hashAt(at), to]));
        accepted += 1;
      } catch (error) {
        if (!(error instanceof InputError && /, line \d/.test(error.message))) throw error;
      }
    });
    fc.assert(property, { ...SEEDED, numRuns: 100 });
    expect(accepted).toBeGreaterThan(15);
  });
});

test('quoted cells come back as they were written', () => {
  const cell = fc
    .string({ unit: fc.constantFrom('a', ',', ';', '|', '"', ' ') })
    .map((text) => `a${text}z`);
  const property = fc.property(
    fc.array(cell, { maxLength: 4 }),
    fc.constantFrom(',', ';', '\t'),
    (notes, mark) => {
      const text = notes.map((note) => `"${note.replaceAll('"', '""')}"${mark}${USDC}`).join('\n');
      expect(parseRows(text, 'list').map(({ cells }) => cells)).toEqual(
        notes.map((note) => [note, USDC]),
      );
    },
  );
  fc.assert(property, { ...SEEDED, numRuns: 100 });
});
