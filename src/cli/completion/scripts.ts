import { shellWord } from '../render/text.js';
import { LIST_ADDRESSES, type Flag, type Outline, type Values, type Word } from './outline.js';

function flagWords(flags: Flag[]): Word[] {
  return flags.flatMap(({ names, description }) => names.map((name) => ({ name, description })));
}

/** The paths of the commands below `holdfast`. */
function pathsOf(commands: Outline[]): string[] {
  return commands.slice(1).map(({ path }) => shellWord(path));
}

/** The part that bash and zsh share. It reads `$at`, `$previous` and `$current`, and calls what `offer` writes. */
function dispatch(commands: Outline[], offer: (values: Values) => string): string {
  const branches = commands.flatMap(({ path, flags, values }) => [
    `    ${shellWord(path)})`,
    '      case $previous in',
    ...flags.flatMap((flag) => (flag.values ? [`        ${flag.names.join('|')}) ${offer(flag.values)} ;;`] : [])),
    '        *)',
    `          if [[ $current == -* ]]; then ${offer(flagWords(flags))}`,
    `          else ${offer(values)}; fi ;;`,
    '      esac ;;',
  ]);
  return ['  case $at in', ...branches, '  esac'].join('\n');
}

function bash(commands: Outline[]): string {
  const offer = (values: Values): string =>
    typeof values === 'string'
      ? `_holdfast_${values}`
      : ['_holdfast_words', ...values.map(({ name }) => shellWord(name))].join(' ');
  return `# In ~/.bashrc: source <(holdfast completion bash)

_holdfast_words() {
  local word
  for word; do
    if [[ $word == "$current"* ]]; then COMPREPLY+=("$word"); fi
  done
}

_holdfast_files() {
  local file
  compopt -o filenames 2>/dev/null
  while IFS= read -r file; do COMPREPLY+=("$file"); done < <(compgen -f -- "$current")
}

# An address may hold any character, so it is quoted, and never given to compgen -W, which would expand it.
_holdfast_addresses() {
  local address
  while IFS= read -r address; do
    printf -v address %q "$address"
    _holdfast_words "$address"
  done < <(${LIST_ADDRESSES} 2>/dev/null)
}

_holdfast() {
  local at=holdfast current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} word
  COMPREPLY=()
  # Bash splits --state=ready into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$at $word" in ${pathsOf(commands).join('|')}) at="$at $word" ;; esac
  done
${dispatch(commands, offer)}
}

complete -F _holdfast holdfast
`;
}

function zsh(commands: Outline[]): string {
  const entry = ({ name, description }: Word): string =>
    shellWord(name.replaceAll(':', '\\:') + (description && `:${description}`));
  const offer = (values: Values): string => {
    if (typeof values !== 'string') return ['_holdfast_words', ...values.map(entry)].join(' ');
    return values === 'files' ? '_files' : '_holdfast_addresses';
  };
  return `#compdef holdfast
# In ~/.zshrc, after compinit: source <(holdfast completion zsh)

_holdfast_words() {
  local -a entries=("$@")
  _describe holdfast entries
}

_holdfast_addresses() {
  local -a addresses=(\${(f)"$(${LIST_ADDRESSES} 2>/dev/null)"})
  compadd -a addresses
}

_holdfast() {
  local at=holdfast current=\${words[CURRENT]} previous=\${words[CURRENT-1]} word
  if [[ $current == --*=* ]]; then previous=\${current%%=*} current=; compset -P 1 '*='; fi
  for word in "\${(@)words[2,CURRENT-1]}"; do
    case "$at $word" in ${pathsOf(commands).join('|')}) at="$at $word" ;; esac
  done
${dispatch(commands, offer)}
}

# As a file in $fpath, this whole script is the body of _holdfast.
if [[ \${funcstack[1]} == _holdfast ]]; then _holdfast "$@"; else compdef _holdfast holdfast; fi
`;
}

function fish(commands: Outline[]): string {
  const quote = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const offer = (values: Values): string => {
    if (values === 'files') return '-F';
    if (values === 'addresses') return `-f -a ${quote(`(${LIST_ADDRESSES} 2>/dev/null)`)}`;
    const entries = values.map(({ name, description }) => quote(name) + (description && `\\t${quote(description)}`));
    return `-f -a ${quote(entries.join(' '))}`;
  };
  const rules = commands.flatMap(({ path, flags, values }) =>
    [
      offer(values),
      ...flags.map((flag) => {
        const names = flag.names.map((name) => (name.startsWith('--') ? `-l ${name.slice(2)}` : `-s ${name.slice(1)}`));
        return [...names, ...(flag.values ? ['-r', offer(flag.values)] : []), '-d', quote(flag.description)].join(' ');
      }),
    ].map((rule) => `complete -c holdfast -n "__holdfast_at ${quote(path)}" ${rule}`),
  );
  return `# holdfast completion fish > ~/.config/fish/completions/holdfast.fish

function __holdfast_at
    set -l at holdfast
    for word in (commandline -opc)[2..-1]
        if contains -- "$at $word" ${pathsOf(commands).join(' ')}
            set at "$at $word"
        end
    end
    test "$at" = "$argv[1]"
end

complete -c holdfast -e
${rules.join('\n')}
`;
}

export const SCRIPTS = { bash, zsh, fish };
