import { describe, expect, test } from 'vitest';
import { OWN, Port } from './ethernet-port.js';
import { frameTo, MAC1, pattern } from './rig.js';

describe('the PHYs', () => {
  test('answer at their addresses, through the first MAC only', () => {
    const port = new Port();
    port.write(MAC1 + 0x1fc, 0x10);
    expect([port.mdio(0, 2), port.mdio(1, 3), port.mdio(2, 2)]).toEqual([0x0013, 0x78e2, 'no answer']);
    expect(port.mdio(0, 2, undefined, MAC1)).toBe('no answer');
  });

  test('lose frames while unplugged, and remember a loss of link until it is read', () => {
    const port = new Port();
    const link = () => ((port.mdio(0, 1) as number) & 4) !== 0;
    port.give(1);
    expect(link()).toBe(true);
    port.plug(false);
    port.receive(frameTo(OWN, 60));
    port.send(pattern(60));
    expect([port.collect(), port.sent, port.drops]).toEqual([[], [], ['link-down', 'link-down']]);
    port.plug(true);
    port.run(25_000);
    expect([link(), link()]).toEqual([false, true]);
  });

  test('negotiate 10 Mb/s when only that is advertised, and frames then take ten times as long', () => {
    const port = new Port();
    port.mdio(0, 4, 0x0041);
    port.mdio(0, 0, 0x1200);
    port.run(25_000);
    expect(port.mdio(0, 17)).toBe(0x0780);
    port.send(pattern(1000));
    port.run(800);
    expect(port.sent).toHaveLength(0);
    port.run(20);
    expect(port.sent).toHaveLength(1);
  });
});
