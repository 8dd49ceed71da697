import type { Command, Option } from 'commander';

export const SHELLS = ['bash', 'zsh', 'fish'] as const;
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
    /^(address|contract|token|to)$/.test(argument.name()),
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

const takesFile = ({ flags }: Option): boolean => /<[^>]*\b(file|dir)\b/.test(flags);
/** Which of the config's names an option takes. */
function namesFor({ long, flags }: Option): string | undefined {
  if (long === '--network') return 'networks';
  return /[<|](address|token)(>|\.\.\.)/.test(flags) ? 'addresses' : undefined;
}
/**
 * A command that prints the config's names, one a line. The config's schema allows no name that a
 * shell would expand.
 */
const askFor = (kind: string, words: string): string =>
  `stuck-funds config-names ${kind} -- ${words} 2>/dev/null`;
const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Shell code, valid in bash and zsh, that sets `place` from the words before the cursor. */
const findPlace = (places: Place[], words: string): string => `  local place="" word
  for word in ${words}; do
    case "\${place:+$place }$word" in ${places
      .slice(1)
      .map(({ path }) => quoted(path))
      .join('|')}) place="\${place:+$place }$word" ;; esac
  done`;

function valueCases(
  places: Place[],
  choose: (choices: string[]) => string,
  files: string,
  words: string,
): string {
  const valued = new Map(
    places
      .flatMap(({ options }) => options)
      .filter(({ required }) => required)
      .map((option) => [option.long, option]),
  );
  function action(option: Option): string {
    const kind = namesFor(option);
    if (option.argChoices) return choose(option.argChoices);
    if (takesFile(option)) return files;
    return kind ? choose([`$(${askFor(kind, words)})`]) : ':';
  }
  // One flag may have other choices in another command.
  const exceptions = places.flatMap(({ path, options }) =>
    options
      .filter(
        (option) => option.required && action(option) !== action(valued.get(option.long) as Option),
      )
      .map((option): [string, Option] => [quoted(`${path} ${option.long}`), option]),
  );
  const usual = [...valued].map(([long, option]): [string, Option] => [`*' ${long}'`, option]);
  return [...exceptions, ...usual]
    .map(([pattern, option]) => `    ${pattern}) ${action(option)}; return ;;`)
    .join('\n');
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
  return `#compdef stuck-funds
_stuck_funds() {
  local -a offers
${findPlace(places, `"\${(@)words[2,CURRENT-1]}"`)}
  case "$place \${words[CURRENT-1]}" in
${valueCases(places, (choices) => `compadd ${choices.join(' ')}`, '_files', typed)}
  esac
  case "$place" in
${places.map((place) => `    "${place.path}") offers=(${place.takesNames ? `$(${askFor('addresses', typed)}) ` : ''}${entries(place)}) ;;`).join('\n')}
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
  const lines = places.flatMap(({ path, words, options, takesNames }) => {
    const start = `complete -c stuck-funds -n "__stuck_funds_at '${path}'"`;
    return [
      ...(takesNames ? [start + names('addresses')] : []),
      ...words.map(([word, description]) => `${start} -a ${word} -d ${quoted(description)}`),
      ...options.map(
        (option) =>
          `${start} -l ${option.long?.slice(2)}${value(option)} -d ${quoted(option.description)}`,
      ),
    ];
  });
  return `function __stuck_funds_at
  set -l place ''
  for word in (commandline -opc)[2..-1]
    set -l next (string trim -- "$place $word")
    contains -- $next ${places
      .slice(1)
      .map(({ path }) => quoted(path))
      .join(' ')}; and set place $next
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
