import { Limit } from '../../schema/limits.js';
import { channelList, type HashedState, hashedState, storedBootPlan } from '../../schema/payloads.js';
import type { RowOf } from '../../schema/tables.js';
import type { Board } from '../boards/board.js';
import { parseBoard } from '../boards/board-schema.js';
import type { BootPlan } from '../boards/boot-plan.js';
import type { ChannelSpec } from '../sim/probes.js';
import { InputError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { type ContentReader, type ContentWriter, encodePayload, hashFromBytes, hashToBytes } from './content.js';
import type { Database } from './database.js';
import { checksumOf, fitText, readSingleRow } from './table.js';

/** What is fixed when a recording begins, but for its images. */
export interface Header {
  readonly revision: number;
  readonly coreHz: number;
  readonly board: Board;
  readonly hashedState: HashedState;
  /** What the event counts are of. Undefined in a compacted recording, which has no counts. */
  readonly channels: readonly ChannelSpec[] | undefined;
  /** The recording that this one was forked from, as a note for people. Undefined if it starts at power-on. */
  readonly parent: string | undefined;
}

function imagesFit(sizes: readonly number[]): boolean {
  return sizes.length <= Limit.Images && sizes.reduce((sum, size) => sum + size, 0) <= Limit.ImageBytes;
}

/** Stores the parts that go in `content`, and returns the row that names them. */
export function storeHeader(content: ContentWriter, header: Header, plan: BootPlan): RowOf<'header'> {
  if (!imagesFit([plan.flash?.length ?? 0, ...plan.loads.map(({ bytes }) => bytes.length)])) {
    throw new InputError(
      `a recording holds at most ${Limit.Images} images, of ${formatBytes(Limit.ImageBytes)} in all.`,
    );
  }
  const image = (bytes: Uint8Array): object => ({ size: bytes.length, hash: content.put(bytes) });
  const payload = (value: unknown): Uint8Array => hashToBytes(content.put(encodePayload(value)));
  const boot = {
    ...plan,
    flash: plan.flash && image(plan.flash),
    loads: plan.loads.map(({ address, bytes }) => ({ address: address >>> 0, ...image(bytes) })),
    entry: plan.entry && {
      address: plan.entry.address >>> 0,
      registers: plan.entry.registers.map((word) => word >>> 0),
    },
  };
  const row = {
    id: 0,
    revision: header.revision,
    core_hz: header.coreHz,
    board: JSON.stringify(parseBoard(header.board)),
    boot: JSON.stringify(storedBootPlan.parse(boot)),
    hashed_state: payload(header.hashedState),
    channels: header.channels ? payload(channelList.parse(header.channels)) : null,
    parent: header.parent === undefined ? null : fitText(header.parent, Limit.MessageBytes),
  };
  return { ...row, checksum: checksumOf('header', row) };
}

export function readHeader(database: Database, content: ContentReader): Header {
  const row = readSingleRow(database, 'header');
  const most = Limit.DescriptionBytes;
  if (row.core_hz === 0) throw database.damaged('its clock rate is zero');
  return {
    revision: row.revision,
    coreHz: row.core_hz,
    board: parseJson(database, 'board', row.board, parseBoard),
    hashedState: content.payload(hashFromBytes(row.hashed_state), most, hashedState, 'its list of hashed state'),
    channels: row.channels
      ? content.payload(hashFromBytes(row.channels), most, channelList, 'its list of channels')
      : undefined,
    parent: row.parent ?? undefined,
  };
}

export function readBootPlan(database: Database, content: ContentReader): BootPlan {
  const { boot } = readSingleRow(database, 'header');
  const { flash, loads, ...start } = parseJson(database, 'boot plan', boot, (value) => storedBootPlan.parse(value));
  if (!imagesFit([flash?.size ?? 0, ...loads.map(({ size }) => size)]))
    throw database.damaged('its images are too large');
  const read = ({ hash, size }: { hash: string; size: number }): Uint8Array => content.read(hash, size, 'an image');
  return {
    ...start,
    flash: flash && read(flash),
    loads: loads.map((load) => ({ address: load.address, bytes: read(load) })),
  };
}

function parseJson<T>(database: Database, what: string, text: string, validate: (value: unknown) => T): T {
  try {
    return validate(JSON.parse(text));
  } catch {
    throw database.damaged(`its ${what} is not valid`);
  }
}
