// Shell completions, made from the same tables that parse the options.
import { type Command, defineCommand } from "../command.js";
import { oneOf, usage } from "../options.js";
import { print } from "../terminal.js";

type Entries = ReadonlyMap<string, { readonly summary: string; load(): Promise<{ command: Command }> }>;

interface Described {
  readonly name: string;
  readonly summary: string;
  readonly flags: readonly { readonly flag: string; readonly help: string; readonly takesValue: boolean }[];
}

const inQuotes = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function bash(commands: readonly Described[]): string {
  const cases = commands.map(
    ({ name, flags }) => `    ${name}) words='${flags.map(({ flag }) => flag).join(" ")}' ;;\n`,
  );
  return `_certwright() {
  local current=\${COMP_WORDS[COMP_CWORD]} words=
  case \${COMP_WORDS[1]} in
${cases.join("")}  esac
  if ((COMP_CWORD == 1)); then words='${commands.map(({ name }) => name).join(" ")}'; elif [[ $current != -* ]]; then words=; fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _certwright certwright
`;
}

function zsh(commands: readonly Described[]): string {
  const spec = ({ flag, help, takesValue }: Described["flags"][number]): string =>
    inQuotes(`*${flag}[${help.replace(/[[\]:\\]/g, "\\$&")}]${takesValue ? ":value:_files" : ""}`);
  const cases = commands.map(
    ({ name, flags }) => `    ${name}) _arguments ${flags.map(spec).join(" ")} '*:file:_files' ;;\n`,
  );
  return `#compdef certwright
_certwright() {
  local -a names=(${commands.map(({ name, summary }) => inQuotes(`${name}:${summary}`)).join(" ")})
  if ((CURRENT == 2)); then _describe command names; return; fi
  shift words; ((CURRENT--))
  case $words[1] in
${cases.join("")}  esac
}
if [[ $funcstack[1] == _certwright ]]; then _certwright "$@"; else compdef _certwright certwright; fi
`;
}

function fish(commands: readonly Described[]): string {
  const lines = commands.flatMap(({ name, summary, flags }) => [
    `-n __fish_use_subcommand -f -a ${name} -d ${inQuotes(summary)}`,
    ...flags.map(
      ({ flag, help, takesValue }) =>
        `-n '__fish_seen_subcommand_from ${name}' ${flag.replace(/^--?/, (dashes) => (dashes === "-" ? "-o " : "-l "))}${takesValue ? " -r" : ""} -d ${inQuotes(help)}`,
    ),
  ]);
  return lines.map((line) => `complete -c certwright ${line}\n`).join("");
}

async function describe([name, { summary, load }]: Entries extends ReadonlyMap<infer K, infer V>
  ? [K, V]
  : never): Promise<Described> {
  const { options, dashes = "-" } = (await load()).command;
  const offered = Object.entries(options).filter(([, { matches, refused }]) => !matches && !refused);
  return {
    name,
    summary,
    flags: offered.map(([flag, { help, value }]) => ({ flag: dashes + flag, help, takesValue: value !== undefined })),
  };
}

export function completionOf(entries: Entries): { command: Command } {
  const command = defineCommand({
    name: "completion",
    summary: "Prints the script that lets a shell complete certwright's commands and options.",
    operands: "bash|zsh|fish",
    example: "bash > ~/.local/share/bash-completion/completions/certwright",
    dashes: "--",
    options: {},
    async run({ operands: [shell] }) {
      if (shell === undefined) throw usage("name the shell: bash, zsh or fish");
      const write = { bash, zsh, fish }[oneOf("bash", "zsh", "fish")(shell)];
      print(write(await Promise.all([...entries].map(describe))));
      return 0;
    },
  });
  return { command };
}
