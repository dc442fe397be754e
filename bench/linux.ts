import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const LINUX = resolve(process.env.IXREPLAY_LINUX ?? '../shared/linux');

/** The library's options that boot a kernel. With `run`, it runs that command and reboots. */
export function linuxGuest(run?: string, kernel = 'stock'): Record<'kernel' | 'dtb' | 'initrd' | 'append', string> {
  return {
    kernel: join(LINUX, kernel, 'zImage'),
    dtb: join(LINUX, 'ixdp425.dtb'),
    initrd: join(LINUX, 'initramfs.cpio.gz'),
    append: `console=ttyS0,115200${run ? ` run=${run}` : ''}`,
  };
}

/** The same as flags of `record`. */
export function linuxFlags(run?: string, kernel = 'stock'): string[] {
  return Object.entries(linuxGuest(run, kernel)).flatMap(([flag, value]) => [`--${flag}`, value]);
}

export const WORKLOAD_FLAGS = [...linuxFlags('workload'), '--until', 'workload ends'];

export function checkWorkloadOutput(stdout: string, times = 1): void {
  const expected = readFileSync(join(LINUX, 'workload.expected'), 'utf8').trim();
  if (stdout.replaceAll('\r', '').split(expected).length !== times + 1)
    throw new Error('the workload printed the wrong lines');
}
