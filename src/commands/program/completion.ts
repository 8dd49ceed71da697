import type { Command, Option } from 'commander';

export const SHELLS = ['bash', 'zsh', 'fish'] as const;
export type Shell = (typeof SHELLS)[number];

interface Place {
  /** The command words so far, such as `disallow add`. */
  path: string;
  /** What can come next besides an option, with its description. */
  words: [string, string][];
  options: Option[];
}

function placesOf(command: Command, path = ''): Place[] {
  const choices = command.registeredArguments[0]?.argChoices ?? [];
  const words = [
    ...command.commands.map((sub): [string, string] => [sub.name(), sub.description()]),
    ...choices.map((choice): [string, string] => [choice, '']),
  ];
  const options = command
    .createHelp()
    .visibleOptions(command)
    .filter((option) => option.long);
  return [
    { path, words, options },
    ...command.commands.flatMap((sub) => placesOf(sub, `${path} ${sub.name()}`.trim())),
  ];
}

const takesFile = ({ flags }: Option): boolean => /<[^>]*\b(file|dir)\b/.test(flags);
const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Shell code, valid in bash and zsh, that sets `place` from the words before the cursor. */
const findPlace = (places: Place[], words: string): string => `  local place="" word
  for word in ${words}; do
    case "\${place:+$place }$word" in ${places
      .slice(1)
      .map(({ path }) => quoted(path))
      .join('|')}) place="\${place:+$place }$word" ;; esac
  done`;

function valueCases(places: Place[], choose: (choices: string[]) => string, files: string): string {
  const valued = new Map(
    places
      .flatMap(({ options }) => options)
      .filter(({ required }) => required)
      .map((option) => [option.long, option]),
  );
  const action = (option: Option): string =>
    option.argChoices ? choose(option.argChoices) : takesFile(option) ? files : ':';
  return [...valued].map(([long, option]) => `    ${long}) ${action(option)}; return ;;`).join('\n');
}

function bash(places: Place[]): string {
  const offer = (words: (string | undefined)[]): string =>
    `COMPREPLY=($(compgen -W "${words.join(' ')}" -- "$current"))`;
  return `_stuck_funds() {
  local current="\${COMP_WORDS[COMP_CWORD]}"
${findPlace(places, `"\${COMP_WORDS[@]:1:COMP_CWORD-1}"`)}
  case "\${COMP_WORDS[COMP_CWORD-1]}" in
${valueCases(places, offer, 'compopt -o default 2>/dev/null')}
  esac
  case "$place" in
${places.map(({ path, words, options }) => `    "${path}") ${offer([...words.map(([word]) => word), ...options.map(({ long }) => long)])} ;;`).join('\n')}
  esac
}
complete -F _stuck_funds stuck-funds
`;
}

function zsh(places: Place[]): string {
  const entries = ({ words, options }: Place): string =>
    [...words, ...options.map(({ long, description }) => [long, description])]
      .map((entry) => quoted(entry.filter(Boolean).join(':')))
      .join(' ');
  return `#compdef stuck-funds
_stuck_funds() {
  local -a offers
${findPlace(places, `"\${(@)words[2,CURRENT-1]}"`)}
  case "\${words[CURRENT-1]}" in
${valueCases(places, (choices) => `compadd ${choices.join(' ')}`, '_files')}
  esac
  case "$place" in
${places.map((place) => `    "${place.path}") offers=(${entries(place)}) ;;`).join('\n')}
  esac
  _describe stuck-funds offers
}
if [ "\${funcstack[1]}" = _stuck-funds ]; then _stuck_funds "$@"; else compdef _stuck_funds stuck-funds; fi
`;
}

function fish(places: Place[]): string {
  const lines = places.flatMap(({ path, words, options }) => {
    const start = `complete -c stuck-funds -n "__stuck_funds_at '${path}'"`;
    const value = (option: Option): string =>
      option.required
        ? option.argChoices
          ? ` -x -a '${option.argChoices.join(' ')}'`
          : takesFile(option)
            ? ' -r -F'
            : ' -x'
        : '';
    return [
      ...words.map(([word, description]) => `${start} -a ${word} -d ${quoted(description)}`),
      ...options.map(
        (option) => `${start} -l ${option.long?.slice(2)}${value(option)} -d ${quoted(option.description)}`,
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

/** A script made from the program itself, so that it offers exactly the commands and flags that there are. */
export const completionScript = (program: Command, shell: Shell): string =>
  ({ bash, zsh, fish })[shell](placesOf(program));
