import { InputError } from '../../text/errors.js';
import { formatBytes } from '../../text/units.js';
import { identify, wrongFormat } from '../identify.js';
import { alignUp, asBuffer, BinaryReader, damaged, type ImageFile } from '../image-file.js';

// The flattened form is chapter 5 of the Devicetree Specification.
const MAGIC = 0xd00d_feed;
const HEADER_BYTES = 40;
const VERSION = 17;
const OLDEST_VERSION = 16;
const RESERVATION_BYTES = 16;
const enum Token {
  BeginNode = 1,
  EndNode = 2,
  Property = 3,
  Nop = 4,
  End = 9,
}
/** The kernel maps no more than this of a tree while it starts. */
const LARGEST_TREE = 1 << 20;
const DEEPEST_NESTING = 64;
const LONGEST_NAME = 256;

export interface TreeNode {
  name: string;
  readonly properties: Map<string, Uint8Array>;
  children: TreeNode[];
}

export interface DeviceTree {
  readonly root: TreeNode;
  /** The memory reservation block, with its last, empty entry. */
  readonly reservations: Uint8Array;
}

export function newNode(name: string): TreeNode {
  return { name, properties: new Map(), children: [] };
}

export function cells(...values: number[]): Uint8Array {
  const bytes = Buffer.alloc(values.length * 4);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, index * 4);
  return bytes;
}

export function stringValue(text: string): Uint8Array {
  return Buffer.from(`${text}\0`);
}

/** Empty if the property is absent. */
export function stringsOf(node: TreeNode, property: string): string[] {
  const value = node.properties.get(property);
  return value ? asBuffer(value).toString().split('\0').filter(Boolean) : [];
}

export function parseDeviceTree(file: ImageFile): DeviceTree {
  const format = identify(file);
  if (format === 'text' && asBuffer(file.bytes).includes('/dts-v1/')) {
    throw new InputError(`${file.name} is the source of a device tree. Compile it first, with dtc -O dtb.`);
  }
  if (format !== 'device-tree') throw wrongFormat(file, format, 'a device tree');
  const reader = new BinaryReader(file, true);
  const totalBytes = reader.word(4);
  reader.need(Math.max(totalBytes, HEADER_BYTES));
  if (totalBytes > LARGEST_TREE) {
    const sizes = `${formatBytes(totalBytes)}, but a device tree may be at most ${formatBytes(LARGEST_TREE)}`;
    throw new InputError(`${file.name} is ${sizes}.`);
  }
  if (reader.word(20) < OLDEST_VERSION || reader.word(24) > VERSION) {
    throw new InputError(`${file.name} is a device tree of version ${reader.word(20)}. Only 16 and 17 can be read.`);
  }
  const tree = new TreeReader(file, totalBytes);
  return { root: tree.structure(reader.word(8), reader.word(12)), reservations: tree.reservations(reader.word(16)) };
}

class TreeReader {
  private readonly blob: Buffer;

  constructor(
    private readonly file: ImageFile,
    totalBytes: number,
  ) {
    this.blob = asBuffer(file.bytes).subarray(0, totalBytes);
  }

  reservations(start: number): Uint8Array {
    let end = start;
    while (this.slice(end, RESERVATION_BYTES).some((byte) => byte !== 0)) end += RESERVATION_BYTES;
    return this.slice(start, end + RESERVATION_BYTES - start);
  }

  structure(start: number, stringsStart: number): TreeNode {
    const top = newNode('');
    const path = [top];
    for (let at = start; ; ) {
      const token = this.word(at);
      const node = path[path.length - 1];
      at += 4;
      if (token === Token.BeginNode && path.length <= DEEPEST_NESTING) {
        const child = newNode(this.name(at));
        node.children.push(child);
        path.push(child);
        at += alignUp(child.name.length + 1, 4);
      } else if (token === Token.Property && node !== top) {
        const length = this.word(at);
        node.properties.set(this.name(stringsStart + this.word(at + 4)), this.slice(at + 8, length));
        at += 8 + alignUp(length, 4);
      } else if (token === Token.EndNode && node !== top) path.pop();
      else if (token === Token.End && node === top && top.children.length === 1) return top.children[0];
      else if (token !== Token.Nop) throw damaged(this.file, `its structure breaks off at byte ${at - 4}`);
    }
  }

  private slice(at: number, length: number): Buffer {
    if (at + length > this.blob.length) throw damaged(this.file, 'a part of the tree lies outside it');
    return this.blob.subarray(at, at + length);
  }

  private word(at: number): number {
    return this.slice(at, 4).readUInt32BE();
  }

  private name(at: number): string {
    const length = this.blob.subarray(at, at + LONGEST_NAME).indexOf(0);
    if (length < 0) throw damaged(this.file, 'a name in it has no end');
    return this.blob.toString('latin1', at, at + length);
  }
}

export function flattenDeviceTree({ root, reservations }: DeviceTree): Uint8Array {
  const parts: Uint8Array[] = [];
  const nameOffsets = new Map<string, number>();
  let names = '';
  const pushPadded = (bytes: Uint8Array): void => {
    parts.push(bytes, new Uint8Array(-bytes.length & 3));
  };
  const offsetOf = (name: string): number => {
    const offset = nameOffsets.get(name) ?? names.length;
    if (offset === names.length) names += `${name}\0`;
    nameOffsets.set(name, offset);
    return offset;
  };
  const pushNode = ({ name, properties, children }: TreeNode): void => {
    parts.push(cells(Token.BeginNode));
    pushPadded(Buffer.from(`${name}\0`, 'latin1'));
    for (const [key, value] of properties) {
      parts.push(cells(Token.Property, value.length, offsetOf(key)));
      pushPadded(value);
    }
    children.forEach(pushNode);
    parts.push(cells(Token.EndNode));
  };
  pushNode(root);
  const structure = Buffer.concat([...parts, cells(Token.End)]);
  const structureStart = HEADER_BYTES + reservations.length;
  const namesStart = structureStart + structure.length;
  const bootCpu = 0;
  const header = [
    cells(MAGIC, namesStart + names.length, structureStart, namesStart, HEADER_BYTES),
    cells(VERSION, OLDEST_VERSION, bootCpu, names.length, structure.length),
  ];
  return Buffer.concat([...header, reservations, structure, Buffer.from(names, 'latin1')]);
}
