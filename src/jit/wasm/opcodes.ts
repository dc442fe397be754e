export const enum Type {
  I32 = 0x7f,
  I64 = 0x7e,
  F64 = 0x7c,
}

/** Instructions with no immediate, which take their operands from the stack. */
// biome-ignore format: a table
export const enum I32 {
  IsZero = 0x45, Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU,
  Clz = 0x67, Ctz, Popcnt, Add, Sub, Mul,
  And = 0x71, Or, Xor, Shl, ShrS, ShrU, Rotl, Rotr,
  FromI64 = 0xa7,
  Extend16 = 0xc1,
}

// biome-ignore format: a table
export const enum I64 {
  IsZero = 0x50, Eq, Ne, LtS, LtU, GtS, GtU, LeS, LeU, GeS, GeU,
  Add = 0x7c, Sub, Mul,
  And = 0x83, Or, Xor, Shl, ShrS, ShrU,
  FromSigned = 0xac, FromUnsigned,
  BitsOfF64 = 0xbd,
}

// biome-ignore format: a table
export const enum F64 {
  Eq = 0x61, Ne, Lt, Gt, Le, Ge,
  Floor = 0x9c,
  Add = 0xa0, Sub, Mul, Div,
  FromI32 = 0xb7,
}

export const enum Stack {
  Drop = 0x1a,
  /** Takes the value if true, the value if false, then the condition. */
  Select,
}

// biome-ignore format: a table
export const enum Load { Word = 0x28, I64, F64 = 0x2b, SignedByte, Byte, SignedHalf, Half }

// biome-ignore format: a table
export const enum Store { Word = 0x36, I64, F64 = 0x39, Byte, Half }

// biome-ignore format: a table
export const enum Control {
  Block = 0x02, Loop, If,
  End = 0x0b, Branch, BranchIf, BranchTable, Return, Call, CallIndirect,
  LocalGet = 0x20, LocalSet, LocalTee,
  NoResult = 0x40,
  ConstI32, ConstI64, ConstF64 = 0x44,
}
