// The package's one entry. All that it exports keeps working in every later release, so add with care and take
// nothing away. test/surface holds it.

export type { EventRecord } from './analysis/describe.js';
export type { Comparison } from './analysis/diff/diff.js';
export type { EventFormatName } from './analysis/export.js';
export type { CheckResult } from './analysis/hazards/check.js';
export type { Finding, Step as FindingStep } from './analysis/hazards/finding.js';
export type { HazardKind } from './analysis/hazards/kinds.js';
export type { Exploration } from './analysis/hunt/explore.js';
export type { Minimization } from './analysis/hunt/minimize.js';
export type { Profile } from './analysis/profile/profile.js';
export type { WriteReport } from './analysis/writes/reports.js';
export type { HardwareFault } from './boards/faults.js';
export type { EngineName } from './boards/machine.js';
export type { Circuit } from './devices/telecom/cells.js';
export type { RunningGdbServer } from './host/gdb/replay-target.js';
export { type BootOptions, boot } from './host/library/boot.js';
export { type CheckOptions, check } from './host/library/checking.js';
export { type EventOptions, type ExportOptions, events, exportEvents } from './host/library/events.js';
export {
  diff,
  type ExploreOptions,
  explore,
  type MinimizeOptions,
  minimize,
  type ProfileOptions,
  profile,
} from './host/library/hunting.js';
export {
  type ExpectOptions,
  LiveMachine,
  type PortOptions,
} from './host/library/live-machine.js';
export { type Address, MachineView } from './host/library/machine-view.js';
export { type RecordOptions, type RecordResult, record } from './host/library/recording.js';
export {
  type ForkOptions,
  type MoveResult,
  openReplay,
  Replay,
  type ReplayOptions,
  type StackFrame,
  type StopAt,
  type WriteOptions,
} from './host/library/replay.js';
export {
  info,
  type StateOptions,
  state,
  type VerifyOptions,
  type VerifyResult,
  verify,
} from './host/library/replaying.js';
export {
  type CompactOptions,
  type CompactResult,
  compact,
  type IndexOptions,
  type IndexResult,
  index,
} from './host/library/rewriting.js';
export { type GdbOptions, serveGdb, serveViewer } from './host/library/servers.js';
export { type WhoWroteOptions, type WhoWroteResult, whoWrote } from './host/library/who-wrote.js';
export type { WorkOptions } from './host/library/work.js';
export { ExpectationError } from './host/session/controls.js';
export type { LiveEndReason } from './host/session/session.js';
export {
  type AtmCell,
  AtmFarEnd,
  type CellOptions,
  type FrameOptions,
  HssFarEnd,
  type PipeOptions,
  type ReceiveOptions,
} from './host/telecom/far-ends.js';
export { tuneV8 } from './host/tune-v8.js';
export { type UsbDescription, UsbError, type UsbFailure } from './host/usb/driver.js';
export type { UsbRequest } from './host/usb/limits.js';
export { type EnumerateOptions, LiveUsb, type UsbOptions } from './host/usb/live-usb.js';
export type { Viewer, ViewerOptions } from './host/viewer/viewer.js';
export type { Moment } from './recording/moment.js';
export type { RecordingSummary } from './recording/summary.js';
export { type Difference, Divergence } from './replay/divergence.js';
export type { StateSummary } from './replay/state-at.js';
export type { Direction } from './replay/timeline/moves.js';
export type { Warning } from './sim/warnings.js';
export { InputError } from './text/errors.js';
