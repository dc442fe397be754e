// Reads pcap and pcapng files (draft-ietf-opsawg-pcap and -pcapng) a piece at a time, so their size does not matter.
import { Frame } from '../devices/ethernet/frames.js';
import { InputError } from '../text/errors.js';

export interface CapturedFrame {
  /** Nanoseconds since 1970. */
  readonly time: bigint;
  readonly bytes: Uint8Array;
}

/** Gives the next `count` bytes of a file, or fewer at its end. They stay valid. */
export type ReadBytes = (count: number) => Uint8Array;

export const LINK_TYPE_ETHERNET = 1;
export const BYTE_ORDER_MAGIC = 0x1a2b_3c4d;

export const enum Block {
  Interface = 1,
  OldPacket = 2,
  SimplePacket = 3,
  Packet = 6,
  Section = 0x0a0d_0d0a,
}

export const enum InterfaceOption {
  Name = 2,
  Resolution = 9,
  FcsLength = 13,
  TimeOffset = 14,
}

const SECOND = 1_000_000_000n;
const PCAP_TICKS_PER_SECOND = new Map([
  [0xa1b2_c3d4, 1_000_000n],
  [0xa1b2_3c4d, SECOND],
]);
/** Wireshark's own limit. */
const LARGEST_BLOCK = 16 << 20;
const MOST_INTERFACES = 1 << 16;
const LINK_TYPE_NAMES: Record<number, string | undefined> = {
  0: 'BSD loopback',
  101: 'raw IP',
  105: '802.11',
  113: 'Linux cooked, from "any"',
  127: '802.11 with radiotap',
  276: 'Linux cooked, from "any"',
};

interface Interface {
  linkType: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
  fcsBytes: number;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Every fault is an InputError that names the file. */
export class CaptureReader {
  private count = 0;
  private littleEndian = false;

  constructor(
    private readonly name: string,
    private readonly read: ReadBytes,
  ) {}

  *frames(): Generator<CapturedFrame, undefined> {
    const magic = this.read(4);
    if (magic.length === 0) throw this.fault('is empty');
    if (magic[0] === 0x1f && magic[1] === 0x8b) throw this.fault('is compressed. Unpack it with gunzip first');
    for (const littleEndian of magic.length === 4 ? [true, false] : []) {
      const word = viewOf(magic).getUint32(0, littleEndian);
      const ticksPerSecond = PCAP_TICKS_PER_SECOND.get(word);
      this.littleEndian = littleEndian;
      if (ticksPerSecond) return yield* this.pcapFrames(ticksPerSecond);
      if (word === Block.Section) return yield* this.pcapngFrames();
    }
    throw this.fault('is not a pcap or pcapng file');
  }

  private *pcapFrames(ticksPerSecond: bigint): Generator<CapturedFrame, undefined> {
    const link = this.word(this.whole(20), 16);
    const fcsBytes = link & (1 << 26) ? 2 * (link >>> 28) : 0;
    const source = { linkType: link & 0xffff, ticksPerSecond, offsetSeconds: 0n, fcsBytes };
    this.checkLinkType(source);
    for (let header = this.wholeOrNone(16); header; header = this.wholeOrNone(16)) {
      const ticks = BigInt(this.word(header, 0)) * ticksPerSecond + BigInt(this.word(header, 4));
      const length = this.checkedLength(this.word(header, 8), this.word(header, 12), source);
      yield this.frame(source, ticks, this.whole(length));
    }
  }

  private *pcapngFrames(): Generator<CapturedFrame, undefined> {
    let interfaces: Interface[] = [];
    let ticks = 0n;
    for (let type: number | undefined = Block.Section; type !== undefined; type = this.nextBlockType()) {
      const body = this.blockBody(type);
      if (type === Block.Section) {
        interfaces = [];
      } else if (type === Block.Interface) {
        if (interfaces.push(this.parseInterface(body)) > MOST_INTERFACES) throw this.damaged();
      } else if (type === Block.Packet || type === Block.OldPacket || type === Block.SimplePacket) {
        // A simple packet has no time of its own, and no interface but the first.
        const simple = type === Block.SimplePacket;
        const start = simple ? 4 : 20;
        if (body.length < start) throw this.damaged();
        const source = interfaces[simple ? 0 : type === Block.Packet ? this.word(body, 0) : this.halfword(body, 0)];
        const original = this.word(body, start - 4);
        const captured = simple ? Math.min(original, body.length - start) : this.word(body, 12);
        if (!source || captured > body.length - start) throw this.damaged();
        this.checkLinkType(source);
        if (!simple) ticks = (BigInt(this.word(body, 4)) << 32n) | BigInt(this.word(body, 8));
        yield this.frame(source, ticks, body.subarray(start, start + this.checkedLength(captured, original, source)));
      }
    }
  }

  private nextBlockType(): number | undefined {
    const bytes = this.wholeOrNone(4);
    return bytes && this.word(bytes, 0);
  }

  /** A section's byte order comes after its length, and is not part of what this returns. */
  private blockBody(type: number): Uint8Array {
    const header = this.whole(type === Block.Section ? 8 : 4);
    if (type === Block.Section) {
      this.littleEndian = viewOf(header).getUint32(4, true) === BYTE_ORDER_MAGIC;
      if (this.word(header, 4) !== BYTE_ORDER_MAGIC) throw this.damaged();
    }
    const length = this.word(header, 0);
    const restLength = length - 4 - header.length;
    if (length % 4 !== 0 || restLength < 4 || length > LARGEST_BLOCK) throw this.damaged();
    const rest = this.whole(restLength);
    if (this.word(rest, restLength - 4) !== length) throw this.damaged();
    return rest.subarray(0, -4);
  }

  private parseInterface(body: Uint8Array): Interface {
    if (body.length < 8) throw this.damaged();
    const source = { linkType: this.halfword(body, 0), ticksPerSecond: 1_000_000n, offsetSeconds: 0n, fcsBytes: 0 };
    for (let offset = 8; offset + 4 <= body.length; offset += 4 + ((this.halfword(body, offset + 2) + 3) & ~3)) {
      const code = this.halfword(body, offset);
      const value = body.subarray(offset + 4, offset + 4 + this.halfword(body, offset + 2));
      if (code === InterfaceOption.Resolution && value.length === 1) {
        source.ticksPerSecond = (value[0] & 0x80 ? 2n : 10n) ** BigInt(value[0] & 0x7f);
      } else if (code === InterfaceOption.TimeOffset && value.length === 8) {
        source.offsetSeconds = viewOf(value).getBigInt64(0, this.littleEndian);
      } else if (code === InterfaceOption.FcsLength && value[0] > 0) {
        source.fcsBytes = Frame.FcsBytes;
      }
    }
    return source;
  }

  private checkLinkType({ linkType }: Interface): void {
    if (linkType === LINK_TYPE_ETHERNET) return;
    const name = LINK_TYPE_NAMES[linkType];
    throw this.fault(
      `has link type ${linkType}${name ? ` (${name})` : ''}, not Ethernet. Capture on one Ethernet interface`,
    );
  }

  private checkedLength(captured: number, original: number, source: Interface): number {
    const frame = `frame ${this.count + 1}`;
    if (captured > Frame.MaxBytes + source.fcsBytes) {
      throw this.fault(`says that ${frame} has ${captured} bytes, but the most is ${Frame.MaxBytes}`);
    }
    if (captured < original) {
      throw this.fault(
        `holds only ${captured} of the ${original} bytes of ${frame}. Capture whole frames (tcpdump -s 0)`,
      );
    }
    return captured;
  }

  private frame(source: Interface, ticks: bigint, bytes: Uint8Array): CapturedFrame {
    this.count++;
    return {
      time: (ticks * SECOND) / source.ticksPerSecond + source.offsetSeconds * SECOND,
      bytes: bytes.subarray(0, Math.max(0, bytes.length - source.fcsBytes)),
    };
  }

  private whole(count: number): Uint8Array {
    const bytes = this.read(count);
    if (bytes.length < count) throw this.cutShort();
    return bytes;
  }

  private wholeOrNone(count: number): Uint8Array | undefined {
    const bytes = this.read(count);
    if (bytes.length > 0 && bytes.length < count) throw this.cutShort();
    return bytes.length > 0 ? bytes : undefined;
  }

  private word(bytes: Uint8Array, offset: number): number {
    const [first, second] = [this.halfword(bytes, offset), this.halfword(bytes, offset + 2)];
    return this.littleEndian ? second * 0x10000 + first : first * 0x10000 + second;
  }

  private halfword(bytes: Uint8Array, offset: number): number {
    return this.littleEndian ? bytes[offset] | (bytes[offset + 1] << 8) : (bytes[offset] << 8) | bytes[offset + 1];
  }

  private get place(): string {
    return this.count === 0 ? 'before its first frame' : `after frame ${this.count}`;
  }

  private cutShort(): InputError {
    return this.fault(`is cut short ${this.place}. \`editcap IN OUT\` keeps the whole frames`);
  }

  private damaged(): InputError {
    return this.fault(`is damaged ${this.place}`);
  }

  private fault(text: string): InputError {
    return new InputError(`${this.name} ${text}.`);
  }
}
