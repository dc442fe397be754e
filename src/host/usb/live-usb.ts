import { secondsWithin } from '../argument-checks.js';
import type { UsbDescription, UsbDriver } from './driver.js';
import { checked, checkedData, checkedRequest, type UsbRequest } from './limits.js';

export interface UsbOptions {
  /** Guest time, such as `2s`. Default: `300s` for the device to appear, and `5s` for a transfer. */
  readonly within?: string;
}

export interface EnumerateOptions extends UsbOptions {
  /** Its `bConfigurationValue`, or 0 to choose none. Default: that of the first. */
  readonly configuration?: number;
}

/** Runs one step of a live machine. */
type RunStep = <T>(step: (usb: UsbDriver) => Promise<T>) => Promise<T>;

const endpointOf = (endpoint: number): number => checked('an endpoint', endpoint);

/** The USB host at the other end of a live machine's cable. A transfer that fails throws a UsbError. */
export class LiveUsb {
  /** @internal */
  constructor(private readonly run: RunStep) {}

  /** Plugs the cable in, and runs until the guest has enabled its controller and the host has reset it. */
  attach(options: UsbOptions = {}): Promise<void> {
    return this.run((usb) => usb.attach(secondsWithin(options)));
  }

  detach(): Promise<void> {
    return this.run((usb) => usb.detach());
  }

  reset(): Promise<void> {
    return this.run((usb) => usb.reset());
  }

  suspend(): Promise<void> {
    return this.run((usb) => usb.suspend());
  }

  resume(): Promise<void> {
    return this.run((usb) => usb.resume());
  }

  /** Attaches or resets, gives the device an address, reads its descriptors and configures it. */
  enumerate(options: EnumerateOptions = {}): Promise<UsbDescription> {
    return this.run((usb) => {
      const seconds = secondsWithin(options, 'configuration');
      const { configuration } = options;
      if (configuration !== undefined) checked('a configuration', configuration);
      return usb.enumerate(configuration, seconds);
    });
  }

  /** Returns what the device sent. */
  control(request: UsbRequest, options: UsbOptions = {}): Promise<Uint8Array> {
    return this.run((usb) => usb.control(...checkedRequest(request), secondsWithin(options)));
  }

  /** Runs until the last packet has gone. */
  send(endpoint: number, data: string | Uint8Array, options: UsbOptions = {}): Promise<void> {
    return this.run((usb) => usb.send(endpointOf(endpoint), checkedData(data), secondsWithin(options)));
  }

  /** Like `send`, but the data goes during later steps. */
  queue(endpoint: number, data: string | Uint8Array): Promise<void> {
    return this.run((usb) => usb.queue(endpointOf(endpoint), checkedData(data)));
  }

  /** Runs until `length` bytes or a short packet have come. */
  receive(endpoint: number, length: number, options: UsbOptions = {}): Promise<Uint8Array> {
    return this.run((usb) =>
      usb.receive(endpointOf(endpoint), checked("a transfer's length", length), secondsWithin(options)),
    );
  }
}
