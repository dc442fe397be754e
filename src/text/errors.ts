/** Bad usage or bad input. The message is for the user: it names the cause and, where it can, the mend. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** Runs `action`, and puts `subject`, such as a flag with its value, before the message of any InputError. */
export function concerning<T>(subject: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${subject}: ${error.message}`) : error;
  }
}
