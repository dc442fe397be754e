import { existsSync } from 'node:fs';
import { parse } from 'node:path';
import { type Board, BUILT_IN_BOARDS, IXDP425 } from '../boards/board.js';
import { adjustBoard, type BoardFlags, baseOf, boardChangesSchema, changeBoard } from '../boards/board-changes.js';
import { label } from '../boards/part-schemas.js';
import type { ImageFile } from '../images/image-file.js';
import { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';
import { readUserFile } from './files.js';
import { JsonFile } from './json-file.js';

const LARGEST_BOARD_FILE = 1 << 20;

/** The board of `--board`, with `--ram` and `--mhz` applied. A built-in name wins over a file of that name. */
export function loadBoard(nameOrFile: string = IXDP425.name, flags: BoardFlags = {}): Board {
  return adjustBoard(BUILT_IN_BOARDS.get(nameOrFile.toLowerCase()) ?? openBoardFile(nameOrFile), flags);
}

function openBoardFile(name: string): Board {
  if (!existsSync(name) && !/[./\\]/.test(name)) {
    const names = [...BUILT_IN_BOARDS.keys()];
    const advice = didYouMean(name, names) || ` Use ${names.join(', ')} or a board file.`;
    throw new InputError(`there is no board or file named "${name}".${advice}`);
  }
  return readBoardFile(readUserFile(name, { limit: LARGEST_BOARD_FILE, what: 'a board file' }));
}

export function readBoardFile(file: ImageFile): Board {
  const json = new JsonFile(file, boardChangesSchema);
  const changes = { name: label.catch('custom').parse(parse(file.name).name), ...json.value };
  return changeBoard(baseOf(changes), changes, (key, cause) => json.error([key], cause));
}
