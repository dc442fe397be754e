import { createInterface, type Interface } from 'node:readline';
import type { Timeline } from '../../replay/timeline/timeline.js';
import { InputError } from '../../text/errors.js';
import { loadSymbolFile } from '../symbol-sources.js';
import { CommandTable } from './command-table.js';
import { PROMPT_COMMANDS } from './commands.js';
import { Debuggee, isForUser } from './debuggee.js';
import { HISTORY_LINES, loadHistory, saveHistory } from './history.js';
import { pipedLines } from './script-lines.js';
import { positionView } from './views/stops.js';
import { printable } from './views/text.js';

export interface DebugOptions {
  readonly input: NodeJS.ReadStream;
  readonly output: NodeJS.WriteStream;
  /** Takes errors. */
  readonly tell: (message: string) => void;
  /** Paths of ELF files or System.maps, beside the recording's own symbols. */
  readonly symbols?: readonly string[];
  /** To be run in place of `input`. */
  readonly commands?: readonly string[];
}

const PROMPT = '(ixreplay) ';
/** More would scroll the screen away for no use. */
const MOST_COMPLETIONS = 200;

/** Runs debugger commands from a terminal, a pipe or a list, until they end. */
export function debugTimeline(timeline: Timeline, options: DebugOptions): Promise<void> {
  const { input, commands, symbols = [] } = options;
  const prompt = new Prompt(Debuggee.ofTimeline(timeline, symbols.map(loadSymbolFile)), options);
  return commands || !input.isTTY ? prompt.runScript(commands ?? pipedLines(input)) : prompt.converse();
}

class Prompt {
  private readonly table: CommandTable;
  private running: AbortController | undefined;
  private hasQuit = false;

  constructor(
    private readonly debuggee: Debuggee,
    private readonly options: DebugOptions,
  ) {
    const run = (): [] => {
      this.hasQuit = true;
      return [];
    };
    const quit = { name: 'quit', aliases: ['q', 'exit'], summary: 'Leave', run };
    const last = PROMPT_COMMANDS[PROMPT_COMMANDS.length - 1];
    this.table = new CommandTable(PROMPT_COMMANDS.with(-1, { ...last, commands: [...last.commands, quit] }));
  }

  /** Runs lines until they end. The first that fails ends them too, since the rest would run from the wrong place. */
  async runScript(lines: AsyncIterable<string> | Iterable<string>): Promise<void> {
    let number = 0;
    for await (const line of lines) {
      number++;
      try {
        await this.run(line);
      } catch (error) {
        throw error instanceof InputError ? new InputError(`line ${number}: ${printable(error.message)}`) : error;
      }
      if (this.hasQuit) return;
    }
  }

  /** Talks to a person until `quit` or Ctrl-D. */
  async converse(): Promise<void> {
    const terminal = this.openTerminal();
    let repeatable = '';
    for (const line of [...positionView(this.debuggee), 'Type "help" for the commands.']) this.print(line);
    let [entered, taken] = [0, 0];
    terminal.on('line', () => entered++);
    let typedAhead = false;
    terminal.prompt();
    for await (const typed of terminal) {
      if (typedAhead) this.print(PROMPT + typed);
      const line = typed.trim() || repeatable;
      repeatable = '';
      try {
        if (await this.run(line)) repeatable = line;
      } catch (error) {
        if (!isForUser(error)) throw error;
        this.options.tell(`error: ${printable(error.message)}`);
      }
      if (this.hasQuit) break;
      typedAhead = entered > ++taken;
      if (!typedAhead) terminal.prompt(true);
    }
    if (!this.hasQuit) this.print('');
    terminal.close();
  }

  /** Returns whether an empty line should repeat it. */
  private async run(line: string): Promise<boolean> {
    if (/^\s*(#|$)/.test(line)) return false;
    this.running = new AbortController();
    try {
      const context = {
        debuggee: this.debuggee,
        signal: this.running.signal,
        print: (text: string) => this.print(text),
      };
      return (await this.table.run(line, context)).repeats ?? false;
    } finally {
      this.running = undefined;
    }
  }

  private print(line: string): void {
    this.options.output.write(`${printable(line)}\n`);
  }

  private complete(line: string): [string[], string] {
    const [words, typed] = this.table.complete(line, this.debuggee);
    const shown = [...new Set(words)].filter((word) => word === printable(word)).sort();
    if (shown.length === 1 && !shown[0].endsWith(':')) return [[`${shown[0]} `], typed];
    // With the last word kept, what they all begin with stays the same.
    return [shown.length > MOST_COMPLETIONS ? [...shown.slice(0, MOST_COMPLETIONS), ...shown.slice(-1)] : shown, typed];
  }

  private openTerminal(): Interface {
    const { input, output } = this.options;
    const terminal = createInterface({
      input,
      output,
      prompt: PROMPT,
      history: loadHistory(),
      historySize: HISTORY_LINES,
      removeHistoryDuplicates: true,
      completer: (line: string) => this.complete(line),
    });
    terminal.on('history', saveHistory);
    terminal.on('close', () => this.running?.abort());
    terminal.on('SIGINT', () => {
      if (this.running) return this.running.abort();
      terminal.write('', { ctrl: true, name: 'e' });
      terminal.write('', { ctrl: true, name: 'u' });
    });
    return terminal;
  }
}
