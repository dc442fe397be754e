import { UART_NAMES, type UartName } from '../../devices/uart/uart.js';
import { InputError } from '../../text/errors.js';
import { didYouMean } from '../../text/nearest.js';
import { parseDuration } from '../../text/units.js';
import { quote } from '../../text/wording.js';

/** By opening quote. Word processors turn straight quotes into curly ones. */
const CLOSING_QUOTES = new Map([
  ['"', '"'],
  ["'", "'"],
  ['“', '”'],
  ['‘', '’'],
]);
const ESCAPES = new Map([
  ['n', 0x0a],
  ['r', 0x0d],
  ['t', 0x09],
  ['b', 0x08],
  ['e', 0x1b],
  ['0', 0x00],
]);

/** Reads one line of a script from left to right. Keywords may be in any letter case. */
export class Words {
  constructor(private rest: string) {}

  get atEnd(): boolean {
    return /^\s*(#|$)/.test(this.rest);
  }

  /** `what` names the word for the message if it is missing. */
  word(what: string): string {
    return this.take(/^\s*([^\s#"']+)/, what);
  }

  choice<T extends string>(what: string, choices: readonly T[]): T {
    const word = this.word(what);
    const choice = choices.find((candidate) => candidate === word.toLowerCase());
    if (choice) return choice;
    const hint = (/\D/.test(word) && didYouMean(word, choices)) || ` Use one of: ${choices.join(', ')}.`;
    throw new InputError(`${quote(word)} is not ${what}.${hint}`);
  }

  /** Takes the next word only if it is this keyword. */
  keyword(keyword: string): boolean {
    const [taken, word] = /^\s*([^\s#]+)/.exec(this.rest) ?? [];
    if (!taken || word?.toLowerCase() !== keyword) return false;
    this.rest = this.rest.slice(taken.length);
    return true;
  }

  /** A whole number, in decimal or hexadecimal. */
  number(what: string, most = 0xffff_ffff): number {
    const text = this.word(what);
    const value = Number(text);
    if (!Number.isInteger(value) || value < 0 || value > most) throw new InputError(`${quote(text)} is not ${what}.`);
    return value;
  }

  /** In seconds. */
  duration(): number {
    return parseDuration(this.take(/^\s*([\d.]{1,30}\s*\p{L}{1,10}|[^\s#]{1,40})/u, 'a time such as 200ms'));
  }

  /** The seconds of a `within TIME` that comes next, if one does. */
  within(): number | undefined {
    return this.keyword('within') ? this.duration() : undefined;
  }

  /** The port of an `on UART` that comes next, if one does. */
  onUart(): UartName | undefined {
    return this.keyword('on') ? this.choice('a UART', UART_NAMES) : undefined;
  }

  /** Quoted text as UTF-8, in which `\xNN` stands for any one byte. */
  text(): Buffer {
    const source = this.rest.trimStart();
    const closing = CLOSING_QUOTES.get(source[0]);
    if (!closing) throw this.missing('text in quotes');
    const pieces: Buffer[] = [];
    const piece = new RegExp(String.raw`\\x([\da-f]{2})|\\(.)|([^\\${closing}]+)`, 'iysu');
    let end = 1;
    piece.lastIndex = end;
    for (let match = piece.exec(source); match; match = piece.exec(source)) {
      const [, hex, escaped, plain] = match;
      pieces.push(hex ? Buffer.from(hex, 'hex') : escaped ? unescapeCharacter(escaped) : Buffer.from(plain));
      end = piece.lastIndex;
    }
    if (source[end] !== closing) throw new InputError(`the text has no closing ${closing}.`);
    this.rest = source.slice(end + 1);
    return Buffer.concat(pieces);
  }

  /** Quoted text, or bytes in hexadecimal with spaces and colons anywhere between them. */
  bytes(): Buffer {
    const bytes = this.optionalBytes();
    if (!bytes) throw this.missing('text in quotes, or bytes in hexadecimal');
    return bytes;
  }

  optionalBytes(): Buffer | undefined {
    return CLOSING_QUOTES.has(this.rest.trimStart()[0]) ? this.text() : this.optionalHexBytes();
  }

  hexBytes(): Buffer {
    const bytes = this.optionalHexBytes();
    if (!bytes) throw this.missing('bytes in hexadecimal');
    return bytes;
  }

  expectEnd(): void {
    if (!this.atEnd) throw this.missing('the end of the line');
  }

  private optionalHexBytes(): Buffer | undefined {
    const [taken] = /^\s*[\da-f][\da-f:\s]*(?![^\s#])/i.exec(this.rest) ?? [];
    if (!taken) return undefined;
    const groups = taken.split(/[\s:]+/);
    const odd = groups.find((group) => group.length % 2 !== 0);
    if (odd) throw new InputError(`${quote(odd)} is not whole bytes in hexadecimal.`);
    this.rest = this.rest.slice(taken.length);
    return Buffer.from(groups.join(''), 'hex');
  }

  private take(pattern: RegExp, what: string): string {
    const match = pattern.exec(this.rest);
    if (!match) throw this.missing(what);
    this.rest = this.rest.slice(match[0].length);
    return match[1];
  }

  private missing(what: string): InputError {
    return new InputError(`expected ${what}${this.atEnd ? '' : `, but found ${quote(this.rest.trim())}`}.`);
  }
}

function unescapeCharacter(character: string): Buffer {
  const byte = ESCAPES.get(character.toLowerCase());
  if (byte !== undefined) return Buffer.of(byte);
  if ('\\"\'“”‘’'.includes(character)) return Buffer.from(character);
  if (character.toLowerCase() === 'x') throw new InputError('\\x needs two hexadecimal digits, as in \\x03.');
  throw new InputError(`\\${character} is not an escape. Write \\\\ for a backslash.`);
}
