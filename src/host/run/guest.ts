import { type EngineName, Machine } from '../../boards/machine.js';
import { withPciCards } from '../../boards/network-description.js';
import { type ImageLoad, LARGEST_IMAGE, planBoot } from '../../images/boot.js';
import type { FlashSwap } from '../../images/flash.js';
import { identify } from '../../images/identify.js';
import type { ImageFile, Notify } from '../../images/image-file.js';
import { symbolsIn } from '../../images/symbol-files.js';
import type { SymbolFile } from '../../recording/annotations.js';
import { symbolTableOf } from '../../recording/annotations.js';
import type { RecordingStart } from '../../recording/recorder.js';
import { Recording } from '../../recording/recording.js';
import { forkAt } from '../../replay/fork.js';
import { concerning, InputError } from '../../text/errors.js';
import { loadBoard } from '../board-file.js';
import { readUserFile, splitAtSign } from '../files.js';
import { loadSymbolFile } from '../symbol-sources.js';

/** What to run, and on what. Each field is the flag of `record` with that name. */
export interface GuestOptions {
  /** `ixdp425`, which is the default, `nslu2`, or the path of a board file. */
  readonly board?: string;
  /** Such as `128M`. */
  readonly ram?: string | number;
  readonly mhz?: string | number;
  /** Cards for the next free PCI slots: `rtl8139`. */
  readonly pci?: readonly string[];
  readonly flash?: string;
  readonly flashSwap?: FlashSwap;
  readonly elf?: string;
  readonly kernel?: string;
  readonly dtb?: string;
  readonly initrd?: string;
  readonly append?: string;
  /** Each is `FILE@ADDR`, or a file that holds its own addresses. */
  readonly load?: readonly string[];
  /** ELF files or System.maps. `FILE@ADDR` moves one, so that its code starts there. */
  readonly symbols?: readonly string[];
  /** `REC@POS`: go on from that moment of a recording, which supplies the board and the images. */
  readonly from?: string;
  readonly engine?: EngineName;
  /** The TCP port on which to serve JTAG to OpenOCD; 0 picks one. The board may then start with an erased flash. */
  readonly jtag?: number;
}

export interface PreparedGuest extends RecordingStart {
  /** Without those of a parent. */
  readonly symbols: readonly SymbolFile[];
}

export interface PrepareOptions {
  readonly tell: Notify;
  /** Wraps the replay up to the moment of `from`, which may take a while. */
  readonly whileSeeking?: <T>(work: (report?: (done: number, total: number) => void) => Promise<T>) => Promise<T>;
}

const IMAGE_FLAGS = ['flash', 'elf', 'kernel', 'dtb', 'initrd'] as const;
const BOOT_FLAGS = [...IMAGE_FLAGS, 'flashSwap', 'append'] as const;
const FLAGS_THAT_A_PARENT_SETS = [...BOOT_FLAGS, 'load', 'board', 'ram', 'mhz', 'pci'] as const;

/** The files that these options read, which no output may replace. */
export function inputFiles(options: GuestOptions): string[] {
  const { board, from, load = [], symbols = [] } = options;
  const withPlaces = [...load, ...symbols, ...(from ? [from] : [])].map((text) => splitAtSign(text)[0]);
  return [board, ...IMAGE_FLAGS.map((flag) => options[flag]), ...withPlaces].filter((path) => path !== undefined);
}

/** Reads and checks every file, and builds the machine. It writes nothing. The caller closes `parent`. */
export async function prepareGuest(options: GuestOptions, prepare: PrepareOptions): Promise<PreparedGuest> {
  const symbols = (options.symbols ?? []).map(loadSymbolFile);
  if (options.from === undefined) return bootGuest(options, symbols, prepare.tell);
  const clash = FLAGS_THAT_A_PARENT_SETS.find((flag) => options[flag] !== undefined);
  if (clash) {
    const flag = clash.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    throw new InputError(`--${flag} cannot be used with --from, which takes the board and images from the recording.`);
  }
  const [path, position = 'end'] = splitAtSign(options.from);
  const parent = Recording.open(path);
  try {
    const { whileSeeking = (work) => work() } = prepare;
    const start = await whileSeeking((onProgress) => forkAt(parent, position, { engine: options.engine, onProgress }));
    return { ...start, symbols };
  } catch (error) {
    parent.close();
    throw error;
  }
}

function bootGuest(options: GuestOptions, givenSymbols: readonly SymbolFile[], tell: Notify): PreparedGuest {
  const bare = loadBoard(options.board, options);
  const board = { ...bare, network: withPciCards(bare.network, options.pci ?? []) };
  const [flash, elf, kernel, dtb, initrd] = IMAGE_FLAGS.map((flag) => options[flag]).map((path) =>
    path === undefined ? undefined : readImage(path),
  );
  const symbols = [...ownSymbols(elf), ...ownSymbols(kernel), ...givenSymbols];
  const loads = (options.load ?? []).map((text) => readLoad(text, symbols));
  const { append, flashSwap, engine } = options;
  const images = { flash, flashSwap, elf, kernel, dtb, initrd, append, loads };
  const isBlank =
    options.jtag !== undefined && BOOT_FLAGS.every((flag) => options[flag] === undefined) && loads.length === 0;
  const plan = isBlank ? { loads: [], bigEndian: true } : planBoot(board, images, tell);
  return { machine: new Machine(board, plan, { engine }), plan, symbols };
}

function readImage(name: string): ImageFile {
  return readUserFile(name, { limit: LARGEST_IMAGE, what: 'an image' });
}

function ownSymbols(file: ImageFile | undefined): SymbolFile[] {
  const symbols = file && identify(file) === 'elf' ? symbolsIn(file) : [];
  return file && symbols.length > 0 ? [{ name: file.name, symbols }] : [];
}

function readLoad(text: string, symbols: readonly SymbolFile[]): ImageLoad {
  const [path, place] = splitAtSign(text);
  const file = readImage(path);
  if (place === undefined) return file;
  const address = concerning(`--load ${text}`, () => symbolTableOf(symbols).resolve(place.replace(/^phys:/i, '')));
  return { ...file, address };
}
