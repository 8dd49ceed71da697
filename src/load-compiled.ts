// The bundle's own `require`. It hands V8 the bytecode that the build kept, which saves parsing at
// each start. On another version of Node, V8 rejects that and parses as usual.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Script } from 'node:vm';

const loaded = new Map<string, { exports: unknown }>();

export function compile(path: string, cachedData?: Buffer): Script {
  return new Script(
    `(function(exports,require,module,__filename,__dirname){${readFileSync(path, 'utf8')}\n})`,
    {
      filename: path,
      cachedData,
    },
  );
}

export function loadCompiled(path: string): unknown {
  const loadedBefore = loaded.get(path);
  if (loadedBefore) return loadedBefore.exports;
  // Packages that run `import()` have no cache, since code from a cache cannot.
  if (!existsSync(`${path}.cache`)) return require(path);
  const module = { exports: {} };
  loaded.set(path, module);
  const folder = dirname(path);
  const nested = (name: string): unknown =>
    name.startsWith('./') ? loadCompiled(resolve(folder, name)) : require(name);
  compile(path, readFileSync(`${path}.cache`)).runInThisContext()(
    module.exports,
    nested,
    module,
    path,
    folder,
  );
  return module.exports;
}
