import type { ChannelSpec } from '../sim/probes.js';
import { InputError } from '../text/errors.js';
import { didYouMean } from '../text/nearest.js';
import { type AddressRange, parseAddressRange, touches } from './address-range.js';
import type { Describer } from './describe.js';
import type { TraceEvent } from './tracer.js';

/** An event must pass every list that is given. One entry of a list is enough, but all of `texts` must be found. */
export interface EventFilter {
  /** Kinds, or how they begin. */
  readonly kinds?: readonly string[];
  /** Masters, devices or pins. */
  readonly sources?: readonly string[];
  /** `ADDR` or `ADDR..ADDR`. A symbol stands for all its bytes. */
  readonly addresses?: readonly string[];
  /** Where the instruction is, written like `addresses`. */
  readonly functions?: readonly string[];
  /** Parts of register names. */
  readonly registers?: readonly string[];
  /** Parts of a kind, source, track, register, symbol, named value or input. A number is taken as an address. */
  readonly texts?: readonly string[];
}

export interface Matcher {
  /** Whether each channel can have an event that passes. */
  readonly channels: readonly boolean[];
  matches(event: TraceEvent): boolean;
}

type Test = (event: TraceEvent) => boolean;

const SEARCH_KEYS = new Map<string, keyof EventFilter>([
  ['kind', 'kinds'],
  ['master', 'sources'],
  ['source', 'sources'],
  ['addr', 'addresses'],
  ['fn', 'functions'],
  ['reg', 'registers'],
]);

/** Reads the words of a search box, such as `kind:bus.write addr:buffer uart`. */
export function parseSearch(search: string): EventFilter {
  const filter: Partial<Record<keyof EventFilter, string[]>> = {};
  for (const word of search.split(/\s+/).filter(Boolean)) {
    const [, prefix = '', rest] = /^(\w+):(.+)$/.exec(word) ?? [];
    const key = SEARCH_KEYS.get(prefix.toLowerCase());
    filter[key ?? 'texts'] = [...(filter[key ?? 'texts'] ?? []), ...(key ? rest.split(',') : [word])];
  }
  return filter;
}

/** The channels whose kind or source fits one of the words. A word that fits none is a mistake. */
function chooseChannels(channels: readonly ChannelSpec[], key: 'kind' | 'source', words: readonly string[]): boolean[] {
  const events = channels.filter(({ shape }) => shape !== 'cycles');
  const fits = (spec: ChannelSpec, word: string): boolean => {
    const [name, sought] = [spec[key].toLowerCase(), word.trim().toLowerCase()];
    return sought !== '' && (key === 'kind' ? name.startsWith(sought) : name === sought);
  };
  const unknown = words.find((word) => !events.some((spec) => fits(spec, word)));
  if (unknown !== undefined) {
    const known = [...new Set(events.map((spec) => spec[key]))].sort();
    const families = [...new Set(known.map((name) => name.split('.')[0]))];
    const hint =
      didYouMean(unknown, [...known, ...families]) ||
      (key === 'kind' ? ` Kinds begin with ${families.join(', ')}.` : '');
    throw new InputError(`no event has the ${key} ${JSON.stringify(unknown)}.${hint}`);
  }
  return channels.map((spec) => words.length === 0 || words.some((word) => fits(spec, word)));
}

function has(text: string | undefined, lowerCasePart: string): boolean {
  return text?.toLowerCase().includes(lowerCasePart) === true;
}

function textTest(describer: Describer, text: string): Test {
  const { machine, symbols, layouts } = describer;
  if (/^(phys:)?0x[\da-f]+(\.\.0x[\da-f]+)?$/i.test(text)) {
    const range = parseAddressRange(text, symbols);
    return (event) => touches(describer, event, range) || runsIn(event, range);
  }
  const part = text.toLowerCase();
  const inSpec = machine.sim.probes.channels.map(({ kind, source, track }) => has(`${kind} ${source} ${track}`, part));
  const named = new Set(symbols.records.filter(({ name }) => has(name, part)));
  const isNamed = (address: number): boolean => {
    const match = named.size > 0 ? symbols.at(address) : undefined;
    return match !== undefined && named.has(match.symbol);
  };
  return (event) => {
    const { channel, values, bytes } = event;
    return (
      inSpec[channel] ||
      (event.caused && isNamed(event.pc)) ||
      layouts[channel].fields.some(({ type, names }, index) =>
        type === 'virtual' ? isNamed(values[index]) : has(names?.[values[index]], part),
      ) ||
      has(describer.register(event)?.name, part) ||
      has(bytes && Buffer.from(bytes).toString('latin1'), part)
    );
  };
}

function runsIn({ caused, pc }: TraceEvent, { first, last, physical }: AddressRange): boolean {
  return caused && !physical && pc >= first && pc <= last;
}

/** Throws an InputError for a kind, source or symbol that the recording does not have. */
export function compileFilter(filter: EventFilter, describer: Describer): Matcher {
  const { kinds = [], sources = [], addresses = [], functions = [], registers = [], texts = [] } = filter;
  const specs = describer.machine.sim.probes.channels;
  const [ofKind, ofSource] = [chooseChannels(specs, 'kind', kinds), chooseChannels(specs, 'source', sources)];
  const channels = describer.layouts.map(
    ({ address, access }, channel) =>
      specs[channel].shape !== 'cycles' &&
      ofKind[channel] &&
      ofSource[channel] &&
      (addresses.length === 0 || address >= 0) &&
      (registers.length === 0 || access !== undefined),
  );
  const [places, code] = [addresses, functions].map((list) =>
    list.map((text) => parseAddressRange(text, describer.symbols)),
  );
  const parts = registers.map((part) => part.toLowerCase());
  const tests: Test[] = texts.map((text) => textTest(describer, text));
  if (parts.length > 0) tests.unshift((event) => parts.some((part) => has(describer.register(event)?.name, part)));
  if (places.length > 0) tests.unshift((event) => places.some((range) => touches(describer, event, range)));
  if (code.length > 0) tests.unshift((event) => code.some((range) => runsIn(event, range)));
  if (tests.length === 0) return { channels, matches: ({ channel }) => channels[channel] };
  return { channels, matches: (event) => channels[event.channel] && tests.every((test) => test(event)) };
}
