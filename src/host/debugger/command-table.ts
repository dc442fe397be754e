import { InputError } from '../../text/errors.js';
import { didYouMean } from '../../text/nearest.js';
import type { Debuggee } from './debuggee.js';
import { columns } from './views/text.js';

export interface CommandContext {
  readonly debuggee: Debuggee;
  /** Aborted by Ctrl-C. */
  readonly signal: AbortSignal;
  print(line: string): void;
}

export interface Invocation extends CommandContext {
  /** All that follows the command's name. */
  readonly text: string;
  readonly words: readonly string[];
}

export interface DebugCommand {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Its arguments, with the optional ones in brackets. It also fixes how many it takes, unless it ends in `...`. */
  readonly usage?: string;
  readonly summary: string;
  /** More lines for `help NAME`. */
  readonly details?: readonly string[];
  /** Whether an empty line at a terminal runs it again. */
  readonly repeats?: boolean;
  /** The words that Tab offers for an argument. */
  complete?(debuggee: Debuggee, earlierWords: readonly string[]): readonly string[];
  /** Returns lines to print. Slow commands print as they go. */
  run(invocation: Invocation): readonly string[] | Promise<readonly string[]>;
}

export interface CommandGroup {
  readonly title: string;
  readonly commands: readonly DebugCommand[];
}

const FORMS = [
  'POS is an instruction count, a time (2.5s), cycle:N, start, end, end-N, text:TEXT or a bookmark.',
  'ADDR is a number, symbol or register (main+0x10, sp-8), or a device register (uart0.LSR).',
  '     It is virtual unless written phys:ADDR, and *ADDR is the word stored there.',
];

const synopsis = ({ name, usage }: DebugCommand): string => (usage ? `${name} ${usage}` : name);

function fitsUsage({ usage = '' }: DebugCommand, count: number): boolean {
  const required = usage.replace(/\[.*\]/, '').match(/\S+/g)?.length ?? 0;
  return count >= required && (usage.includes('...') || count <= (usage.match(/\S+/g)?.length ?? 0));
}

/** Runs, explains and completes commands. `help` is built in. */
export class CommandTable {
  private readonly groups: readonly CommandGroup[];
  private readonly commands: readonly DebugCommand[];

  constructor(groups: readonly CommandGroup[]) {
    const help: DebugCommand = {
      name: 'help',
      aliases: ['h', '?'],
      usage: '[COMMAND]',
      summary: 'List the commands, or explain one',
      complete: () => this.names,
      run: ({ words: [name] }) => (name ? this.explain(this.find(name)) : this.list()),
    };
    const last = groups[groups.length - 1];
    this.groups = groups.with(-1, { ...last, commands: [...last.commands, help] });
    this.commands = this.groups.flatMap(({ commands }) => commands);
  }

  /** Runs one line, which must not be blank, and returns its command. */
  async run(line: string, context: CommandContext): Promise<DebugCommand> {
    const [name, ...words] = line.trim().split(/\s+/);
    const command = this.find(name);
    if (!fitsUsage(command, words.length)) throw new InputError(`usage: ${synopsis(command)}`);
    const text = line.trim().slice(name.length).trim();
    for (const output of await command.run({ ...context, words, text })) context.print(output);
    return command;
  }

  /** The words that could finish a line's last word, and that word. */
  complete(line: string, debuggee: Debuggee): [completions: string[], word: string] {
    const words = line.trimStart().split(/\s+/);
    const last = (words.pop() ?? '').replace(/^(phys:|\*)+/, '');
    const [command, ...others] = words.length > 0 ? this.matches(words[0]) : [];
    const forArgument = others.length === 0 ? command?.complete?.(debuggee, words.slice(1)) : undefined;
    const known = words.length === 0 ? this.names : (forArgument ?? []);
    return [known.filter((word) => word.startsWith(last)), last];
  }

  private get names(): string[] {
    return this.commands.map(({ name }) => name);
  }

  private matches(typed: string): DebugCommand[] {
    const word = typed.toLowerCase();
    const exact = this.commands.find(({ name, aliases }) => name === word || aliases?.includes(word));
    return exact ? [exact] : this.commands.filter(({ name }) => name.startsWith(word));
  }

  private find(word: string): DebugCommand {
    const matches = this.matches(word);
    if (matches.length === 1) return matches[0];
    if (matches.length > 1) throw new InputError(`"${word}" could be ${matches.map(({ name }) => name).join(' or ')}.`);
    // GDB's users write `x/4w` and `info registers`.
    const [formatted] = word.indexOf('/') > 0 ? this.matches(word.split('/')[0]) : [];
    if (formatted) throw new InputError(`there are no /formats here. Write: ${synopsis(formatted)}`);
    if (word === 'info') throw new InputError('there is no "info" here. Write "registers", "stops" or "backtrace".');
    const shown = word.slice(0, 40);
    throw new InputError(`there is no command "${shown}".${didYouMean(shown, this.names) || ' "help" lists them.'}`);
  }

  private list(): string[] {
    const rows = this.groups.flatMap(({ title, commands }) => [
      [title],
      ...commands.map((command) => [`  ${synopsis(command)}`, command.aliases?.[0] ?? '', command.summary]),
    ]);
    return [...columns(rows), '', ...FORMS];
  }

  private explain(command: DebugCommand): string[] {
    const { aliases, summary, details = [], usage = '' } = command;
    const forms = [
      ...(usage.includes('POS') ? FORMS.slice(0, 1) : []),
      ...(usage.includes('ADDR') ? FORMS.slice(1) : []),
    ];
    const heading = synopsis(command) + (aliases ? `    (also: ${aliases.join(', ')})` : '');
    return [heading, ...[`${summary}.`, ...details, ...forms].map((line) => `  ${line}`)];
  }
}
