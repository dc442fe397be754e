// What scripts and the library may ask of the USB host.
import { NO_BYTES, type Setup, Usb } from '../../devices/usb/protocol.js';
import { TransferLimit } from '../../parts/usb-host/messages.js';
import { InputError } from '../../text/errors.js';
import { bytesOf, checkOptionNames, inRange } from '../argument-checks.js';

const RANGES = {
  'an endpoint': [1, Usb.Endpoints - 1],
  'a configuration': [0, 0xff],
  'a request type': [0, 0xff],
  'a request': [0, 0xff],
  'a value': [0, 0xffff],
  'an index': [0, 0xffff],
  "a request's length": [0, 0xffff],
  "a transfer's length": [0, TransferLimit.DataBytes],
} as const;

export type Quantity = keyof typeof RANGES;

/** `shown` is how the user wrote it. */
export function checked(what: Quantity, value: number, shown = String(value)): number {
  return inRange(value, RANGES[what], what, shown);
}

export function checkedData(given: string | Uint8Array): Uint8Array {
  const data = bytesOf(given);
  checked("a transfer's length", data.length, `${data.length} bytes`);
  return data;
}

export interface UsbRequest {
  /** `bmRequestType`. With bit 7 set the device sends, at most `length` bytes; otherwise the host sends `data`. */
  readonly requestType: number;
  readonly request: number;
  readonly value?: number;
  readonly index?: number;
  readonly length?: number;
  readonly data?: string | Uint8Array;
}

export function checkedRequest(given: UsbRequest): [Setup, Uint8Array] {
  checkOptionNames(given, ['requestType', 'request', 'value', 'index', 'length', 'data']);
  const { requestType, request, value = 0, index = 0 } = given;
  const data = given.data === undefined ? NO_BYTES : bytesOf(given.data);
  const isRead = (checked('a request type', requestType) & Usb.ToHost) !== 0;
  const length = checked("a request's length", given.length ?? data.length);
  if (isRead ? data.length > 0 : length !== data.length) {
    throw new InputError('a request whose type has bit 7 set takes a length, and any other takes data.');
  }
  checked('a request', request);
  return [{ requestType, request, value: checked('a value', value), index: checked('an index', index), length }, data];
}
