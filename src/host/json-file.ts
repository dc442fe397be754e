import { findNodeAtLocation, type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { z } from 'zod';
import type { ImageFile } from '../images/image-file.js';
import { decodeText, lineError } from '../images/text.js';
import type { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';
import { quote } from '../text/wording.js';

type Path = (string | number)[];
type Shape = z.core.JSONSchema.JSONSchema;

/** The parser recurses, so deeper nesting than any real file has is refused first. */
const MOST_BRACKETS = 1000;

const SYNTAX_CAUSES: Record<string, string> = {
  InvalidSymbol: 'this is not JSON. Keys, words and hexadecimal numbers need double quotes',
  InvalidNumberFormat: 'a number is malformed',
  PropertyNameExpected: 'a key in double quotes is missing',
  ValueExpected: 'a value is missing',
  ColonExpected: 'a colon is missing',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'there is more after the last }',
  UnexpectedEndOfComment: 'a comment does not end',
  UnexpectedEndOfString: 'a closing quote is missing',
};

const TYPE_NAMES: Record<string, string> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text in double quotes',
  boolean: 'true or false',
  array: 'a list in [ ]',
  object: 'an object in { }',
};

const sameWord = (a: unknown, b: unknown): boolean => String(a).toLowerCase() === String(b).toLowerCase();

/** A JSON file that a person wrote. It may have comments and trailing commas, and keys and choices in any letter case. */
export class JsonFile<T> {
  readonly value: T;
  private readonly text: string;
  private readonly root: Node;

  constructor(
    private readonly file: ImageFile,
    schema: z.ZodType<T>,
  ) {
    this.text = decodeText(file);
    this.root = this.parse();
    const given = this.read(this.root, z.toJSONSchema(schema, { io: 'input' }));
    const { data, error } = schema.safeParse(given, { error: explain });
    if (error) throw this.error(error.issues[0].path as Path, error.issues[0].message);
    this.value = data;
  }

  /** `cause` goes on from the name of the value at `path`. */
  error(path: Path, cause: string): InputError {
    let node: Node | undefined;
    for (let length = path.length; !node; length--) node = findNodeAtLocation(this.root, path.slice(0, length));
    return this.errorAt(
      node.offset,
      `${z.core.toDotPath(path) || 'the file'} ${cause}${/[.?]$/.test(cause) ? '' : '.'}`,
    );
  }

  private errorAt(offset: number, cause: string): InputError {
    return lineError(this.file, { number: this.text.slice(0, offset).split('\n').length }, cause);
  }

  private parse(): Node {
    const excess = [...this.text.matchAll(/[[{]/g)][MOST_BRACKETS];
    if (excess) throw this.errorAt(excess.index, `there are more than ${MOST_BRACKETS} lists and objects.`);
    const errors: ParseError[] = [];
    const root = parseTree(this.text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (errors.length > 0) {
      const cause = SYNTAX_CAUSES[printParseErrorCode(errors[0].error)] ?? 'a character is not allowed in JSON text';
      throw this.errorAt(errors[0].offset, `${cause}.`);
    }
    if (!root) throw this.errorAt(0, 'the file is empty.');
    return root;
  }

  /** The value of a node, spelt as the schema spells it. The node's keys are respelt too, so that paths find them. */
  private read(node: Node, given: Shape | undefined): unknown {
    const shape = given && chooseAlternative(node, given);
    const children = node.children ?? [];
    if (node.type === 'array') return children.map((child) => this.read(child, shape?.items as Shape | undefined));
    if (node.type !== 'object') return node.type === 'string' ? readText(node.value, shape) : node.value;
    const properties = shape?.properties as Record<string, Shape> | undefined;
    const entries = new Map<string, unknown>();
    for (const [keyNode, valueNode] of children.map((property) => property.children as Node[])) {
      const key = properties ? this.respell(keyNode, Object.keys(properties)) : keyNode.value;
      if (entries.has(key)) throw this.errorAt(keyNode.offset, `the key ${quote(key)} is given twice.`);
      entries.set(key, this.read(valueNode, properties?.[key]));
    }
    return Object.fromEntries(entries);
  }

  private respell(keyNode: Node, known: string[]): string {
    const key = known.find((candidate) => sameWord(candidate, keyNode.value));
    if (key === undefined) {
      const advice = didYouMean(keyNode.value, known) || ` The keys here are ${known.join(', ')}.`;
      throw this.errorAt(keyNode.offset, `unknown key ${quote(keyNode.value)}.${advice}`);
    }
    Object.assign(keyNode, { value: key });
    return key;
  }
}

function readText(text: string, shape: Shape | undefined): unknown {
  if (shape?.type === 'integer' && /^(0x[\da-f]+|\d+)$/i.test(text.trim())) return Number(text);
  const choices = shape?.enum ?? (shape?.const === undefined ? [] : [shape.const]);
  return choices.find((choice) => sameWord(choice, text.trim())) ?? text;
}

/** Of a union, the member that the node is meant as: the one of its type whose fixed values it has. */
function chooseAlternative(node: Node, shape: Shape): Shape | undefined {
  const alternatives = (shape.oneOf ?? shape.anyOf) as Shape[] | undefined;
  const has = (key: string, value: unknown): boolean =>
    (node.children ?? []).some(
      ({ children }) => sameWord(children?.[0].value, key) && sameWord(children?.[1].value, value),
    );
  const fits = ({ type, properties = {} }: Shape): boolean =>
    type === node.type &&
    Object.entries(properties as Record<string, Shape>).every(
      ([key, field]) => field.const === undefined || has(key, field.const),
    );
  return alternatives ? alternatives.find(fits) : shape;
}

function oneOf(choices: readonly unknown[], given: unknown): string {
  const words = choices.map(String);
  const list = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(words);
  return typeof given === 'string' ? `must be ${list}.${didYouMean(given, words)}` : `must be ${list}`;
}

/** The cause of a fault, to follow the name of its value. A check that has a message of its own keeps it. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case 'invalid_value':
      return oneOf(issue.values, issue.input);
    case 'invalid_union': {
      const { discriminator, options } = issue as { discriminator?: string; options?: unknown[] };
      if (!discriminator || !options) return 'must be a number, or text such as "64M" or "0x50"';
      return oneOf(options, (issue.input as Record<string, unknown>)[discriminator]);
    }
    case 'too_small':
      return `must be at least ${issue.minimum}`;
    case 'too_big':
      if (issue.origin === 'array') return `may have at most ${issue.maximum} entries`;
      return issue.origin === 'string'
        ? `may have at most ${issue.maximum} characters`
        : `must be at most ${issue.maximum}`;
    default:
      return undefined;
  }
}
