// What the command line needs beyond the library: its terminal, and the wording of results. The package does not
// export this file, so it may change in any release.

export { EVENT_FORMATS, exportEvents as streamEvents } from './analysis/export.js';
export { describeFinding, placeOfFinding } from './analysis/hazards/report.js';
export { DEFAULT_HISTORY, describeHistory } from './analysis/writes/who-wrote.js';
export { debugTimeline } from './host/debugger/prompt.js';
export type { ByteOrder } from './host/gdb/launch.js';
export { gdbAttachment } from './host/gdb/live-target.js';
export { windowOptions } from './host/library/events.js';
export { MOST_SEARCH_JOBS, SEARCH_DEFAULTS } from './host/library/hunting.js';
export { resultOfRecording } from './host/library/recording.js';
export { MOST_VERIFY_JOBS } from './host/library/replaying.js';
export { MOST_LISTED_WRITES } from './host/library/who-wrote.js';
export { using as withRecording } from './host/library/work.js';
export { checkCanListen } from './host/listen.js';
export { type RecordSetup, record as recordRun } from './host/run/record.js';
export { handBackTerminal } from './host/serial/stdio.js';
export type { Attachment } from './host/session/attachment.js';
export { parseFlashSwap } from './images/flash.js';
export type { Recording } from './recording/recording.js';
export { describeDifference } from './replay/divergence.js';
export { resolvePosition } from './replay/position.js';
export { replayConsole } from './replay/replay-console.js';
export { replayerAt } from './replay/replayer-at.js';
export { DEFAULT_MEMORY_BUDGET, Timeline } from './replay/timeline/timeline.js';
export { parseShard } from './replay/verify.js';
export { formatBytes, formatSeconds, parseDuration, parseSize } from './text/units.js';
export { counted, grouped, quote, shellWord } from './text/wording.js';
