// Runs the boot and the workload through the library; with a path as its argument, it records them there.
import { boot, tuneV8 } from '../src/index.js';
import { linuxGuest } from './linux.js';

tuneV8();
const machine = await boot({ ...linuxGuest('workload'), record: process.argv[2], force: true });
await machine.expect('workload ends');
await machine.close();
