import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ABI_PACKAGES } from './function-list.mjs';
import { DATA_PACKAGES } from './package-data.mjs';

/** The bundles hold other people's packages, whose licences ask to travel with them. */
export function writeNotices(metafiles) {
  const inputs = metafiles.flatMap(({ outputs }) =>
    Object.values(outputs).flatMap((output) => Object.keys(output.inputs)),
  );
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const notices = [...folders].map((folder) => {
    const { name, version, license } = JSON.parse(
      readFileSync(join(folder, 'package.json'), 'utf8'),
    );
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8').trim() : ''}`;
  });
  const published = ABI_PACKAGES.map((folder) =>
    JSON.parse(readFileSync(`node_modules/${folder}/package.json`, 'utf8')),
  );
  const abiSources = published.map(
    ({ name, version, license }) => `${name} ${version} (${license})`,
  );
  const credit = `The names and addresses of chains, tokens and Safe's contracts are read from ${DATA_PACKAGES.join(', ')}. The signatures of functions are read from ${abiSources.join(', ')}. None of their code is included.`;
  writeFileSync(
    'dist/THIRD-PARTY-NOTICES.txt',
    `${[credit, ...[...new Set(notices)].sort()].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`,
  );
}
