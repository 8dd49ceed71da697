import type { Command, Option } from 'commander';

export const SHELLS = ['bash', 'zsh', 'fish'] as const;
/** `<file>`, `<dir>`, `<name|file|address>`. */
const FILE_PLACEHOLDER = /<[^>]*\b(file|dir)\b/;
/** `<address>`, `<token...>`, `<eth|address>`. */
const ADDRESS_PLACEHOLDER = /[<|](address|token)(>|\.\.\.)/;
const ADDRESS_ARGUMENTS = ['address', 'contract', 'token', 'to'];
export type Shell = (typeof SHELLS)[number];

interface Place {
  /** The command words so far, such as `disallow add`. */
  path: string;
  /** What can come next besides an option, with its description. */
  words: [string, string][];
  options: Option[];
  /** An argument of the command may be a name from the config. */
  takesNames: boolean;
}

function placesOf(command: Command, path = ''): Place[] {
  const help = command.createHelp();
  const commands = help.visibleCommands(command).filter((sub) => command.commands.includes(sub));
  const takesNames = command.registeredArguments.some((argument) =>
    ADDRESS_ARGUMENTS.includes(argument.name()),
  );
  const choices = command.registeredArguments[0]?.argChoices ?? [];
  const words = [
    ...commands.map((sub): [string, string] => [sub.name(), sub.summary()]),
    ...choices.map((choice): [string, string] => [choice, '']),
  ];
  const options = help.visibleOptions(command).filter((option) => option.long);
  return [
    { path, words, options, takesNames },
    ...commands.flatMap((sub) => placesOf(sub, `${path} ${sub.name()}`.trim())),
  ];
}

const takesFile = ({ flags }: Option): boolean => FILE_PLACEHOLDER.test(flags);
/** Which of the config's names an option takes. */
function namesFor({ long, flags }: Option): string | undefined {
  if (long === '--network') return 'networks';
  return ADDRESS_PLACEHOLDER.test(flags) ? 'addresses' : undefined;
}
/**
 * A command that prints the config's names, one a line. The config's schema allows no name that a
 * shell would expand.
 */
const askFor = (kind: string, words: string): string =>
  `stuck-funds config-names ${kind} -- ${words} 2>/dev/null`;
const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** The path of every command, quoted. The first place is the program itself, and has none. */
const commandPaths = (places: Place[]): string[] => places.slice(1).map(({ path }) => quoted(path));

/** Shell code, valid in bash and zsh, that sets `place` from the words before the cursor. */
const findPlace = (places: Place[], words: string): string => `  local place="" word
  for word in ${words}; do
    case "\${place:+$place }$word" in ${commandPaths(places).join('|')}) place="\${place:+$place }$word" ;; esac
  done`;

/** The branches of a `case` that complete the value of an option. */
function valueCases(
  places: Place[],
  choose: (choices: string[]) => string,
  files: string,
  words: string,
): string {
  function action(option: Option): string {
    const kind = namesFor(option);
    if (option.argChoices) return choose(option.argChoices);
    if (takesFile(option)) return files;
    return kind ? choose([`$(${askFor(kind, words)})`]) : ':';
  }
  const branch = (pattern: string, code: string): string => `    ${pattern}) ${code}; return ;;`;
  // In commander, `required` means that an option takes a value.
  const withValues = places.flatMap(({ path, options }) =>
    options
      .filter(({ required }) => required)
      .map((option) => ({ path, flag: option.long, code: action(option) })),
  );
  const usualCode = new Map(withValues.map(({ flag, code }) => [flag, code]));
  // One flag may have other choices in another command.
  const exceptions = withValues
    .filter(({ flag, code }) => code !== usualCode.get(flag))
    .map(({ path, flag, code }) => branch(quoted(`${path} ${flag}`), code));
  const usual = [...usualCode].map(([flag, code]) => branch(`*' ${flag}'`, code));
  return [...exceptions, ...usual].join('\n');
}

function bash(places: Place[]): string {
  const typed = `"\${COMP_WORDS[@]}"`;
  const offersAt = ({ words, options, takesNames }: Place): (string | undefined)[] => [
    ...(takesNames ? [`$(${askFor('addresses', typed)})`] : []),
    ...words.map(([word]) => word),
    ...options.map(({ long }) => long),
  ];
  const offer = (words: (string | undefined)[]): string =>
    `COMPREPLY=($(compgen -W "${words.join(' ')}" -- "$current"))`;
  return `_stuck_funds() {
  local current="\${COMP_WORDS[COMP_CWORD]}"
${findPlace(places, `"\${COMP_WORDS[@]:1:COMP_CWORD-1}"`)}
  case "$place \${COMP_WORDS[COMP_CWORD-1]}" in
${valueCases(places, offer, 'compopt -o default 2>/dev/null', typed)}
  esac
  case "$place" in
${places.map((place) => `    "${place.path}") ${offer(offersAt(place))} ;;`).join('\n')}
  esac
}
complete -F _stuck_funds stuck-funds
`;
}

function zsh(places: Place[]): string {
  const typed = `"\${words[@]}"`;
  const entries = ({ words, options }: Place): string =>
    [...words, ...options.map(({ long, description }) => [long, description])]
      .map((entry) => quoted(entry.filter(Boolean).join(':')))
      .join(' ');
  const offersAt = (place: Place): string => {
    const names = place.takesNames ? `$(${askFor('addresses', typed)}) ` : '';
    return names + entries(place);
  };
  return `#compdef stuck-funds
_stuck_funds() {
  local -a offers
${findPlace(places, `"\${(@)words[2,CURRENT-1]}"`)}
  case "$place \${words[CURRENT-1]}" in
${valueCases(places, (choices) => `compadd ${choices.join(' ')}`, '_files', typed)}
  esac
  case "$place" in
${places.map((place) => `    "${place.path}") offers=(${offersAt(place)}) ;;`).join('\n')}
  esac
  _describe stuck-funds offers
}
if [ "\${funcstack[1]}" = _stuck-funds ]; then _stuck_funds "$@"; else compdef _stuck_funds stuck-funds; fi
`;
}

function fish(places: Place[]): string {
  const names = (kind: string): string => ` -a '(${askFor(kind, '(commandline -opc)')})'`;
  function value(option: Option): string {
    const kind = namesFor(option);
    if (!option.required) return '';
    if (option.argChoices) return ` -x -a '${option.argChoices.join(' ')}'`;
    if (takesFile(option)) return ' -r -F';
    return kind ? ` -x${names(kind)}` : ' -x';
  }
  const lines: string[] = [];
  for (const { path, words, options, takesNames } of places) {
    const start = `complete -c stuck-funds -n "__stuck_funds_at '${path}'"`;
    if (takesNames) lines.push(start + names('addresses'));
    for (const [word, description] of words) {
      lines.push(`${start} -a ${word} -d ${quoted(description)}`);
    }
    for (const option of options) {
      const name = option.long?.slice(2);
      lines.push(`${start} -l ${name}${value(option)} -d ${quoted(option.description)}`);
    }
  }
  return `function __stuck_funds_at
  set -l place ''
  for word in (commandline -opc)[2..-1]
    set -l next (string trim -- "$place $word")
    contains -- $next ${commandPaths(places).join(' ')}; and set place $next
  end
  test "$place" = "$argv[1]"
end
complete -c stuck-funds -f
${lines.join('\n')}
`;
}

/**
 * A script made from the program itself, so that it offers exactly the commands and flags that
 * there are.
 */
export const completionScript = (program: Command, shell: Shell): string =>
  ({ bash, zsh, fish })[shell](placesOf(program));
