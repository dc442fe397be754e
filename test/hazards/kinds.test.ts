import { describe, expect, test } from 'vitest';
import { HAZARDS, type Hazard } from '../../src/analysis/hazards/kinds.js';
import { hex } from '../../src/sim/bits.js';
import { PAGE_TABLE } from '../support/guest.js';
import {
  check,
  clean,
  dmaIn,
  dmaOut,
  flush,
  guestWith,
  hot,
  INVALIDATE_CODE,
  INVALIDATE_TLBS,
  invalidate,
  map,
  poke,
  record,
  UNCACHED,
} from './guests.js';

interface Case {
  hazard: Hazard;
  /** `mend` gives its text in the twin, and nothing in the guest with the bug. Labels name the moments. */
  body: (mend: (text: string) => string) => string;
  rest?: string;
  /** Who acts at the labels `harm` and `cause`, where it is not the core. */
  masters?: { harm?: string; cause?: string };
  finding?: object;
}

/** It runs on the last turn of a `hot` loop only, when all around it is compiled and its data is on the fast path. */
const lastTurn = (text: string) => `cmp r5, #0\nbne 82f\n${text}\n82:`;
const MOV_R0_2 = 0xe3a00002;
const PATCHED = '.align 5\npatched: nop\nharm: mov r0, #1\nbx lr';
const [FAR, FIRST, SECOND] = [0x400000, 0x200000, 0x300000];
const TWO_PAGES = `${poke(FIRST, 0x11)}\n${poke(SECOND, 0x22)}\nldr r6, =${FAR}`;
const DESCRIPTOR = PAGE_TABLE + 4 * (FAR >>> 20);
const remap = (to: number, bits: number, view = 0) =>
  `ldr r0, =${view + DESCRIPTOR}\nldr r1, =${to + 0xc02 + bits}\ncause: str r1, [r0]`;

const CASES: Record<string, Case> = {
  'a buffer is sent with no clean': {
    hazard: 'dirtyUnderDma',
    body: (mend) => `ldr r0, [r4]\n${hot('add r0, r5, #0x77\ncause: str r0, [r4, #4]\nstr r5, [r4, #8]')}
      ${mend(clean('r4'))}\n${dmaOut('r4')}`,
    masters: { harm: 'pci' },
    finding: { length: 1, found: '0x00', expected: '0x77' },
  },
  'a buffer is received with no invalidation': {
    hazard: 'cachedOverDma',
    body: (mend) =>
      hot(`${lastTurn(`${dmaIn('r4')}\n${mend(invalidate('r4'))}`)}\nldr r0, [r4, #8]\nharm: ldr r0, [r4, #4]`),
    masters: { cause: 'pci' },
    finding: { variable: 'buffer+0x4', length: 4, found: '0x00000000', expected: '0xcafe0002' },
  },
  'a dirty line is evicted after DMA into it': {
    hazard: 'clobber',
    body: (mend) => `ldr r0, [r4]\nrelated: str r4, [r4, #12]\n${mend(flush('r4'))}\n${dmaIn('r4')}
      mov r6, #0x100000\n${hot('harm: ldr r0, [r6], #1024')}`,
    masters: { cause: 'pci' },
    finding: { length: 8, found: '0x00000000', expected: '0xcafe0001' },
  },
  'code is patched and cleaned, but not invalidated': {
    hazard: 'codeNotInvalidated',
    body: (mend) => `ldr r6, =harm\nldr r7, =${MOV_R0_2}\nldr r0, [r6]
      ${hot(`${lastTurn(`cause: str r7, [r6]\n${clean('r6')}\n${mend(INVALIDATE_CODE)}`)}\nbl patched`)}`,
    rest: PATCHED,
    finding: { found: '0xe3a00001', expected: '0xe3a00002' },
  },
  'a compiled store patches a compiled function': {
    hazard: 'codeNotCleaned',
    body: (mend) => `ldr r6, =harm\nldr r7, [r6]
      ${hot(`cmp r5, #0\naddeq r7, r7, #1\nmcr p15, 0, r5, c3, c0, 0\nmov r0, #1\nmcr p15, 0, r0, c3, c0, 0
        cause: str r7, [r6]\n${mend(`${clean('r6')}\n${INVALIDATE_CODE}`)}\nbl patched`).replace(
        'mcr p15, 0, r5, c3',
        'mov r0, #3\nmcr p15, 0, r0, c3',
      )}`,
    rest: PATCHED,
  },
  'a loop patches its own line': {
    hazard: 'codeNotCleaned',
    body: (mend) => `ldr r6, =harm\nldr r7, [r6]\nmov r5, #200\nb 1f\n.align 5
      1: subs r5, r5, #1\naddeq r7, r7, #1\ncause: str r7, [r6]\n${mend(`${clean('r6')}\n${INVALIDATE_CODE}`)}\nharm: mov r0, #1\nbne 1b`,
  },
  'code is written and invalidated, but not cleaned': {
    hazard: 'codeNotCleaned',
    body: (mend) => `ldr r6, =harm\nldr r7, =${MOV_R0_2}\nldr r0, [r6]\ncause: str r7, [r6]
      ${mend(clean('r6'))}\n${INVALIDATE_CODE}\nbl patched`,
    rest: `.align 12\n${PATCHED}`,
  },
  'a Thumb instruction is patched': {
    hazard: 'codeNotInvalidated',
    body: (mend) =>
      `ldr r6, =harm\nldr r8, =patched + 1\nblx r8\nldr r7, =0x2002\ncause: strh r7, [r6]\n${mend(INVALIDATE_CODE)}\nblx r8`,
    rest: '.align 5\n.thumb\npatched: mov r1, #1\nharm: mov r0, #1\nbx lr\n.arm',
    finding: { length: 2, found: '0x2001', expected: '0x2002' },
  },
  'DMA loads code over cached code': {
    hazard: 'codeNotInvalidated',
    body: (mend) =>
      `ldr r6, =other\n${dmaOut('r6')}\nbl patched\nldr r6, =patched\n${dmaIn('r6')}\n${mend(INVALIDATE_CODE)}\nbl patched`,
    rest: `${PATCHED}\n.align 5\nother: nop\nmov r0, #2`,
    masters: { cause: 'pci' },
  },
  'a cached mapping misses a store through another': {
    hazard: 'alias',
    body: (mend) => `${map(FAR, 0)}\nadd r6, r4, #${FAR}\nldr r0, [r4]
      ${hot(`cmp r5, #0\nmoveq r0, #9\nmovne r0, #0\ncause: strb r0, [r4, #1]\n${mend(`${flush('r4')}\n${invalidate('r6')}`)}
        ldrb r0, [r6]\nharm: ldrh r0, [r6]`)}`,
    finding: { length: 2 },
  },
  'an uncached mapping misses a dirty line': {
    hazard: 'alias',
    body: (mend) => `add r6, r4, #${UNCACHED}\nldr r0, [r4]\n${hot('add r0, r5, #7\ncause: str r0, [r4]')}
      ${mend(clean('r4'))}\nharm: ldr r0, [r6]`,
    finding: { found: '0x00000000', expected: '0x00000007' },
  },
  'a cached mapping misses an uncached store': {
    hazard: 'alias',
    body: (mend) =>
      `add r6, r4, #${UNCACHED}\n${hot(`${lastTurn(`cause: str r4, [r6]\n${mend(invalidate('r4'))}`)}\nharm: ldr r0, [r4]`)}`,
  },
  'an older dirty line lands on a newer store': {
    hazard: 'alias',
    body: (mend) => `add r6, r4, #${UNCACHED}\nldr r0, [r4]\nstr r4, [r4]\n${mend(flush('r4'))}\ncause: str r6, [r6]
      ${flush('r4')}\nharm: ldr r0, [r6]`,
  },
  'a variable shares its line with a buffer that is invalidated': {
    hazard: 'lostStore',
    body: (mend) => `ldr r0, [r4]\n${hot('add r0, r5, #5\ncause: str r0, [r4, #20]')}\n${mend(clean('r4'))}
      related: ${invalidate('r4')}\n${dmaIn('r4')}\nldr r0, [r4]\nharm: ldr r0, [r4, #20]`,
    finding: { variable: 'buffer+0x14', found: '0x00000000', expected: '0x00000005' },
  },
  'the whole cache is invalidated, and DMA reads what was lost': {
    hazard: 'lostStore',
    body: (mend) =>
      `ldr r0, [r4]\ncause: str r4, [r4]\n${mend(clean('r4'))}\nrelated: mcr p15, 0, r0, c7, c6, 0\n${dmaOut('r4')}`,
    masters: { harm: 'pci' },
  },
  'a page is moved with no TLB invalidation': {
    hazard: 'entryNotInvalidated',
    body: (mend) => `${TWO_PAGES}\n${map(FAR, FIRST, 0)}
      ${hot(`${lastTurn(`${remap(SECOND, 0)}\n${mend(INVALIDATE_TLBS)}`)}\nharm: ldr r0, [r6]`)}`,
    finding: { address: hex(FAR), physical: hex(FIRST) },
  },
  'a page is made read-only with no TLB invalidation': {
    hazard: 'entryNotInvalidated',
    body: (mend) => `${TWO_PAGES}\nmrc p15, 0, r0, c1, c0, 0\norr r0, r0, #0x100\nmcr p15, 0, r0, c1, c0, 0
      ${hot(`${lastTurn(`${remap(FAR, 0xc - 0xc00)}\n${mend(INVALIDATE_TLBS)}`)}\nldr r0, [r6]\nharm: str r0, [r6]`)}`,
  },
  'a page is made uncached with no TLB invalidation': {
    hazard: 'entryNotInvalidated',
    body: (mend) =>
      `${TWO_PAGES}\nstr r0, [r6]\n${remap(FAR, 0)}\n${mend(INVALIDATE_TLBS)}\npld [r6, #64]\nharm: ldr r0, [r6]`,
  },
  'running code is unmapped with no TLB invalidation': {
    hazard: 'entryNotInvalidated',
    body: (mend) => `${map(FAR, 0)}\nldr r6, =harm + ${FAR}\nldr r7, =harm
      ${hot(`${lastTurn(`${remap(FIRST, 0xc)}\n${mend('mov r6, r7')}`)}\nblx r6`)}`,
    rest: 'harm: bx lr',
    finding: { symbol: null },
  },
  'the table base is switched with no TLB invalidation': {
    hazard: 'entryNotInvalidated',
    body: (
      mend,
    ) => `${TWO_PAGES}\n${poke(0x180000, 0xc0e)}\n${poke(0x180010, SECOND + 0xc0e)}\nstr r0, [r6]\nmov r0, #0x180000
      cause: mcr p15, 0, r0, c2, c0, 0\n${mend(INVALIDATE_TLBS)}\nharm: str r0, [r6]`,
  },
  'a descriptor is changed in the cache and not cleaned': {
    hazard: 'descriptorNotCleaned',
    body: (mend) => `${TWO_PAGES}\nldr r0, =${DESCRIPTOR}\nldr r0, [r0]\n${remap(SECOND, 0)}\n${mend(clean('r0'))}
      ${INVALIDATE_TLBS}\nharm: ldr r0, [r6]`,
  },
  'a page is moved while its data is cached': {
    hazard: 'dataOfOldMapping',
    body: (mend) => `${TWO_PAGES}\n${map(FAR, FIRST)}
      ${hot(`${lastTurn(`${mend(flush('r6'))}\n${remap(SECOND, 0xc)}\n${INVALIDATE_TLBS}`)}\nldr r0, [r6, #64]\nharm: ldr r0, [r6]`)}`,
    finding: { found: '0x00000011', expected: '0x00000022' },
  },
  'a page is moved while its code is cached': {
    hazard: 'codeOfOldMapping',
    body: (mend) => `${map(FAR, 0)}\nldr r6, =harm + ${FAR}\n${poke(`harm + ${FIRST}`, 0xe1a0f00e)}
      ${hot(`${lastTurn(`${remap(FIRST, 0xc)}\n${INVALIDATE_TLBS}\n${mend(INVALIDATE_CODE)}`)}\nblx r6`)}`,
    rest: 'harm: bx lr',
    finding: { symbol: null, found: '0xe12fff1e', expected: '0xe1a0f00e' },
  },
};

describe.each(Object.entries(CASES))('%s', (_, { hazard, body, rest, masters = {}, finding }) => {
  const { kind, mend } = HAZARDS[hazard];

  test(`is one ${kind}, at the right instructions on both engines`, async () => {
    const recorded = record(
      guestWith(
        body(() => ''),
        rest,
      ),
    );
    const { findings } = await check(recorded);
    expect(findings).toMatchObject([{ kind, mend, count: 1, ...finding }]);
    expect((await check(recorded, { engine: 'interpreter' })).findings).toEqual(findings);

    const [harm] = findings;
    const replayer = recorded.replayer();
    for (const [label, step] of Object.entries({ cause: harm.cause, related: harm.related, harm })) {
      const master = masters[label as keyof typeof masters] ?? 'core';
      expect(step?.master).toBe(label in recorded.labels || master !== 'core' ? master : undefined);
      if (!step) continue;
      await replayer.seek({ instruction: step.instruction });
      expect(step.pc).toBe(hex(replayer.machine.inspector.pc));
      if (master === 'core') expect(Number(step.pc) % FAR).toBe(recorded.labels[label]);
    }
    // Each loop's last turn is the one that matters.
    if (body(() => '').includes('bpl 81b') && hazard !== 'clobber' && harm.cause?.master === 'core') {
      await replayer.seek({ instruction: harm.cause.instruction });
      expect(replayer.machine.inspector.register(5)).toBe(0);
    }
  });

  test('its mended twin has nothing', async () => {
    expect(
      (
        await check(
          record(
            guestWith(
              body((text) => text),
              rest,
            ),
          ),
        )
      ).findings,
    ).toEqual([]);
  });
});

test('the cases cover every way to a hazard', () => {
  expect(new Set(Object.values(CASES).map(({ hazard }) => hazard))).toEqual(new Set(Object.keys(HAZARDS)));
});
