// Writes docs/commands.md from the program's own help. A test fails when the two differ.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');
const asText = (text) => text.replace(/[<>|*_]/g, '\\$&');
const row = (term, text) => `| \`${term.replaceAll('|', '\\|')}\` | ${asText(text)} |`;
const table = (title, rows) =>
  rows.length > 0 ? [[`| ${title} | Meaning |`, '| --- | --- |', ...rows].join('\n')] : [];
const pathOf = (command) =>
  command.parent.parent ? `${command.parent.name()} ${command.name()}` : command.name();

function commandsUnder(parent) {
  const own = parent
    .createHelp()
    .visibleCommands(parent)
    .filter((command) => parent.commands.includes(command));
  return own.flatMap((command) =>
    command.commands.length > 0 ? commandsUnder(command) : [command],
  );
}

/** The rows of its options by heading. Its own have none. */
function optionsOf(command) {
  const [help, groups] = [command.createHelp(), new Map([['', []]])];
  for (const option of command.options.filter(({ hidden }) => !hidden)) {
    const heading = option.helpGroupHeading?.replace(/( \(.*)?:$/, '') ?? '';
    groups.set(heading, [
      ...(groups.get(heading) ?? []),
      row(option.flags, help.optionDescription(option)),
    ]);
  }
  return groups;
}

export function commandReference(program) {
  const commands = commandsUnder(program).map((command) => ({
    command,
    groups: optionsOf(command),
  }));
  // A group of options is written once if several commands have it alike.
  const isShared = (heading, rows) =>
    heading !== '' &&
    commands.filter(({ groups }) => String(groups.get(heading)) === String(rows)).length > 1;
  const shared = new Map();
  const sections = commands.flatMap(({ command, groups }) => {
    const help = command.createHelp();
    const [, examples] = /Examples:\n(.*?)\n\n/s.exec(command.helpInformation());
    const [own, links] = [[], []];
    for (const [heading, rows] of groups) {
      if (isShared(heading, rows)) {
        links.push(`[${heading}](#${anchorOf(heading)})`);
        shared.set(heading, rows);
      } else own.push(...rows);
    }
    return [
      `## ${pathOf(command)}`,
      asText(command.description()),
      `\`\`\`sh\n${examples.replace(/^ {2}/gm, '')}\n\`\`\``,
      ...table(
        'Argument',
        command.registeredArguments.map((it) => row(it.name(), help.argumentDescription(it))),
      ),
      ...table('Option', own),
      ...(links.length > 0 ? [`It also takes the options under ${links.join(', ')}.`] : []),
    ];
  });
  return `${[
    '# Commands',
    'This page is generated from `--help`. Capitals in brackets name a variable that does the same as the option.',
    commands
      .map(
        ({ command }) =>
          `- [${pathOf(command)}](#${anchorOf(pathOf(command))}): ${command.summary()}`,
      )
      .join('\n'),
    ...sections,
    '## Shared options',
    ...[...shared].flatMap(([heading, rows]) => [`### ${heading}`, ...table('Option', rows)]),
  ].join('\n\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const outfile = 'build/program.cjs';
  buildSync({
    entryPoints: ['src/commands/program/program.ts'],
    bundle: true,
    platform: 'node',
    outfile,
  });
  const { buildProgram } = createRequire(import.meta.url)(`../${outfile}`);
  writeFileSync('docs/commands.md', commandReference(buildProgram(async () => {})));
}
