// The `usb` steps of a script. docs/usb.md describes each.
import { Usb } from '../../devices/usb/protocol.js';
import { quote } from '../../text/wording.js';
import { type Controls, ExpectationError } from '../session/controls.js';
import { showBytes, UsbDriver, UsbError } from '../usb/driver.js';
import { checked, checkedData, checkedRequest, type Quantity } from '../usb/limits.js';
import type { Words } from './words.js';

type UsbStep = (usb: UsbDriver) => Promise<unknown>;
type TransferStep = (usb: UsbDriver, seconds: number | undefined) => Promise<unknown>;

function number(words: Words, what: Quantity): number {
  const text = words.word(what);
  return checked(what, Number(text), quote(text));
}

/** Reads the end of a line: `within TIME`. */
function timed(words: Words, step: TransferStep): UsbStep {
  const seconds = words.within();
  return (usb) => step(usb, seconds);
}

function stalling(step: TransferStep): TransferStep {
  return async (usb, seconds) => {
    try {
      await step(usb, seconds);
    } catch (error) {
      if (error instanceof UsbError && error.failure === 'stall') return;
      throw error;
    }
    throw new ExpectationError('the USB transfer ended without a stall.');
  };
}

/** Reads the end of a line: `[stalls] [within TIME]`. */
function mayStall(words: Words, step: TransferStep): UsbStep {
  return timed(words, words.keyword('stalls') ? stalling(step) : step);
}

function compare(received: Uint8Array, wanted: Uint8Array): void {
  if (Buffer.compare(received, wanted) === 0) return;
  const differing = received.findIndex((byte, index) => byte !== wanted[index]);
  const offset = differing < 0 ? received.length : differing;
  throw new ExpectationError(
    `the USB device sent ${showBytes(received)}, not ${showBytes(wanted)}. They differ at offset ${offset}.`,
  );
}

const USB_STEPS: Readonly<Record<string, (words: Words) => UsbStep>> = {
  attach: (words) => timed(words, (usb, seconds) => usb.attach(seconds)),
  detach: () => (usb) => usb.detach(),
  reset: () => (usb) => usb.reset(),
  suspend: () => (usb) => usb.suspend(),
  resume: () => (usb) => usb.resume(),
  enumerate(words) {
    const configuration = words.keyword('configuration') ? number(words, 'a configuration') : undefined;
    return timed(words, (usb, seconds) => usb.enumerate(configuration, seconds));
  },
  control(words) {
    const fields = ['a request type', 'a request', 'a value', 'an index'] as const;
    const [requestType, request, value, index] = fields.map((what) => number(words, what));
    const isRead = (requestType & Usb.ToHost) !== 0;
    const stage = isRead ? { length: number(words, "a request's length") } : { data: words.optionalBytes() };
    const [setup, data] = checkedRequest({ requestType, request, value, index, ...stage });
    if (!isRead || !words.keyword('is')) return mayStall(words, (usb, seconds) => usb.control(setup, data, seconds));
    const wanted = words.bytes();
    return timed(words, async (usb, seconds) => compare(await usb.control(setup, data, seconds), wanted));
  },
  send(words) {
    const endpoint = number(words, 'an endpoint');
    const data = checkedData(words.bytes());
    return mayStall(words, (usb, seconds) => usb.send(endpoint, data, seconds));
  },
  queue(words) {
    const endpoint = number(words, 'an endpoint');
    const data = checkedData(words.bytes());
    return (usb) => usb.queue(endpoint, data);
  },
  expect(words) {
    const endpoint = number(words, 'an endpoint');
    if (words.keyword('stalls'))
      return timed(
        words,
        stalling((usb, seconds) => usb.receive(endpoint, Usb.LongestPayload, seconds)),
      );
    const wanted = checkedData(words.bytes());
    return timed(words, async (usb, seconds) => compare(await usb.receive(endpoint, wanted.length, seconds), wanted));
  },
};

export function usbStep(words: Words): (controls: Controls) => Promise<unknown> {
  const step = USB_STEPS[words.choice('a USB step', Object.keys(USB_STEPS))](words);
  return (controls) => step(UsbDriver.of(controls));
}
