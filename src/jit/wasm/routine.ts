import type { Code, Odds } from './code.js';
import type { ModuleBuilder } from './module-builder.js';
import { I32, Type } from './opcodes.js';
import { asValue, memoryAt, type Operand, Place, Value } from './value.js';

/** Makes a call. If the routine returns nothing, hand the result to `Routine.do`. */
export type Callable = (...args: Operand[]) => Value;

function local(index: number, type: Type): Place {
  return new Place(
    type,
    (code) => code.get(index),
    (code, value) => {
      value.emit(code);
      code.set(index);
    },
  );
}

export function callable(index: number, parameters: readonly Type[], result: Type = Type.I32): Callable {
  return (...args) =>
    new Value(result, (code) => {
      for (const [position, type] of parameters.entries()) asValue(args[position], type).emit(code);
      code.call(index);
    });
}

/** Writes one function's statements in terms of `Value`s. */
export class Routine {
  private readonly locals: Type[] = [];
  private statements: ((code: Code) => void)[] = [];

  private constructor(
    private readonly parameterCount: number,
    private readonly result: Type | undefined,
  ) {}

  static define(
    builder: ModuleBuilder,
    name: string,
    parameters: readonly Type[],
    result: Type | undefined,
    body: (routine: Routine, ...parameters: Place[]) => void,
  ): Callable {
    const routine = new Routine(parameters.length, result);
    const emit = routine.nested(() => body(routine, ...parameters.map((type, index) => local(index, type))));
    const signature = builder.addSignature({ parameters, results: result ? [result] : [] });
    return callable(builder.add(name, signature, routine.locals, emit), parameters, result);
  }

  /** A new local. */
  let(initial: Operand): Place {
    const value = asValue(initial);
    const place = local(this.parameterCount + this.locals.push(value.type) - 1, value.type);
    this.set(place, value);
    return place;
  }

  set(place: Place, value: Operand): void {
    this.statements.push((code) => place.emitAssignment(code, asValue(value, place.type)));
  }

  increase(place: Place, amount: Operand): void {
    this.set(place, place.plus(amount));
  }

  /** Copies a whole number of word pairs between two addresses in the module's memory. */
  copy(to: Value, from: Value, bytes: number): void {
    const [target, source] = [this.let(to), this.let(from)];
    for (let offset = 0; offset < bytes; offset += 8) {
      this.set(memoryAt('pair', offset, target), memoryAt('pair', offset, source));
    }
  }

  /** Runs a call that returns nothing. */
  do(call: Value): void {
    this.statements.push(call.emit);
  }

  if(condition: Value, then: () => void, odds?: Odds): void {
    const emitThen = this.nested(then);
    this.statements.push((code) => {
      condition.emit(code);
      code.if(() => emitThen(code), odds);
    });
  }

  ifElse(condition: Value, then: () => void, otherwise: () => void): void {
    const [emitThen, emitOtherwise] = [this.nested(then), this.nested(otherwise)];
    this.statements.push((code) =>
      code.block((done) => {
        condition.emit(code);
        code.if(() => {
          emitThen(code);
          code.branch(done);
        });
        emitOtherwise(code);
      }),
    );
  }

  /** Runs the case with this index. Each must leave the routine. */
  switch(index: Value, cases: readonly (() => void)[]): void {
    const emitCases = cases.map((body) => this.nested(body));
    this.statements.push((code) => {
      const starts = cases.map(() => code.open()).reverse();
      index.emit(code);
      code.branchTable(starts);
      for (const emitCase of emitCases) emitCase(code.end());
    });
  }

  while(condition: Value, body: () => void): void {
    const emitBody = this.nested(body);
    this.statements.push((code) =>
      code.block((done) => {
        // Tested before the loop as well, so that one which does not run pays no stack check.
        condition.emit(code);
        code.op(I32.IsZero).branchIf(done);
        code.loop((again) => {
          emitBody(code);
          condition.emit(code);
          code.branchIf(again);
        });
      }),
    );
  }

  /** Until `body` leaves the routine. */
  repeat(body: () => void): void {
    const emitBody = this.nested(body);
    this.statements.push((code) =>
      code.loop((again) => {
        emitBody(code);
        code.branch(again);
      }),
    );
  }

  /** Runs `body` with the index of each set bit, lowest first. */
  forEachBit(bits: Value, body: (index: Place) => void): void {
    const rest = this.let(bits);
    this.while(rest, () => {
      body(this.let(rest.lowestBit()));
      this.set(rest, rest.and(rest.minus(1)));
    });
  }

  return(value?: Operand): void {
    this.statements.push((code) => {
      if (value !== undefined) asValue(value, this.result).emit(code);
      code.return();
    });
  }

  returnIf(condition: Value, value?: Operand): void {
    this.if(condition, () => this.return(value));
  }

  private nested(body: () => void): (code: Code) => void {
    const outer = this.statements;
    const inner: typeof outer = [];
    this.statements = inner;
    body();
    this.statements = outer;
    return (code) => {
      for (const statement of inner) statement(code);
    };
  }
}
