// How numbers, and text that is not ours, are written in messages.

const CONTROL_CHARACTER = /\p{Cc}/gu;

/** `1,200`. */
export function grouped(count: number): string {
  return count.toLocaleString('en-US');
}

/** `1,200 inputs`. */
export function counted(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

/** In quotes, cut short if it is long, and with no character that could command a terminal. */
export function quote(text: string, longest = 40): string {
  const escaped = (control: string): string => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // JSON leaves DEL and the C1 controls as they are.
  return JSON.stringify(text.length > longest ? `${text.slice(0, longest)}…` : text).replace(
    CONTROL_CHARACTER,
    escaped,
  );
}

export function withoutControls(text: string): string {
  return text.replace(CONTROL_CHARACTER, ' ');
}

/** One word of a command that the user may paste into a shell. */
export function shellWord(word: string): string {
  return /^[\w./:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
