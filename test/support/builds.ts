// One build holds all the mocks and is 50 MB, which takes most of a second each time it is read.
// Here a contract gets the build that a project with only its source would have.
import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { remember } from '../../src/model/utils/collections';
import { scratch, scratchFile } from './cli';
import { artifact } from './contracts';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const [wholeBuilds, written] = [new Map(), new Map()];

/** The part of a build that is about a source and all that it imports. */
function narrowed({ input, output, ...rest }, source) {
  const needed = new Set([source]);
  for (const path of needed)
    for (const { nodeType, absolutePath } of output.sources[path].ast.nodes)
      if (nodeType === 'ImportDirective') needed.add(absolutePath);
  const pick = (byPath) =>
    Object.fromEntries(Object.entries(byPath).filter(([path]) => needed.has(path)));
  return {
    ...rest,
    input: { ...input, sources: pick(input.sources) },
    output: { sources: pick(output.sources), contracts: pick(output.contracts) },
  };
}

/** The fields of a contract's artifact, and its build as `info`. */
export function compiled(name) {
  const { path } = artifact(name);
  const fields = readJson(path);
  const build = resolve(dirname(path), readJson(path.replace(/json$/, 'dbg.json')).buildInfo);
  const whole = remember(wholeBuilds, build, () => readJson(build));
  return { ...fields, info: narrowed(whole, fields.sourceName) };
}

export function writeJson(dir, path, json) {
  mkdirSync(dirname(join(dir, path)), { recursive: true });
  return scratchFile(path, JSON.stringify(json), dir);
}

/** The path of a contract's artifact, laid out with its build as Hardhat 2 does. */
export function pathOf(name) {
  const { sourceName } = readJson(artifact(name).path);
  const dir = remember(written, sourceName, () => {
    const project = scratch();
    writeJson(project, 'artifacts/build-info/1.json', compiled(name).info);
    return project;
  });
  const stem = `artifacts/contracts/A.sol/${name}`;
  writeJson(dir, `${stem}.dbg.json`, { buildInfo: '../../build-info/1.json' });
  return writeJson(dir, `${stem}.json`, readJson(artifact(name).path));
}
