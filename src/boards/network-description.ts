import { z } from 'zod';
import { PHY_IDS, type PhyModel } from '../parts/ethernet/phy.js';
import { InputError } from '../text/errors.js';

const PCI_CARDS = ['rtl8139'] as const;
/** The chip's arbiter serves this many masters. */
const MOST_PCI_SLOTS = 4;

const phySchema = z.strictObject({
  /** On the MDIO bus. */
  address: z.int().min(0).max(31),
  model: z.enum(Object.keys(PHY_IDS) as PhyModel[]),
});

const slotSchema = z.strictObject({
  /** As Linux counts: IDSEL is address line 32 minus this. */
  device: z.int().min(1).max(15),
  /** The GPIO pin that INTA pulls low. */
  interruptPin: z.int().min(0).max(12),
});

const allDiffer = (values: readonly (number | undefined)[]): boolean =>
  values.every((value, index) => value === undefined || values.indexOf(value) === index);

/** What a board connects to the chip's MII ports and PCI bus. */
export const networkSchema = z
  .strictObject({
    /** The PHYs of NPE-B's and NPE-C's MACs. */
    eth0: phySchema.optional(),
    eth1: phySchema.optional(),
    pciSlots: z.array(slotSchema).max(MOST_PCI_SLOTS),
    /** They fill the slots in order. */
    pciCards: z.array(z.enum(PCI_CARDS)),
  })
  .refine(({ eth0, eth1 }) => allDiffer([eth0?.address, eth1?.address]), 'both PHYs have the same address')
  .refine(
    ({ pciSlots }) => allDiffer(pciSlots.map(({ device }) => device)),
    'two PCI slots have the same device number',
  )
  .refine(({ pciSlots, pciCards }) => pciCards.length <= pciSlots.length, 'there are more PCI cards than slots');

export type NetworkDescription = z.infer<typeof networkSchema>;

const slotsUpTo = (count: number): NetworkDescription['pciSlots'] =>
  Array.from({ length: count }, (_, index) => ({ device: 1 + index, interruptPin: 11 - index }));

export const IXDP425_NETWORK: NetworkDescription = {
  eth0: { address: 0, model: 'lxt972' },
  eth1: { address: 1, model: 'lxt972' },
  pciSlots: slotsUpTo(4),
  pciCards: [],
};

/** The real board has a USB controller in the first of the places that its device tree gives. */
export const NSLU2_NETWORK: NetworkDescription = {
  eth0: { address: 1, model: 'rtl8201' },
  pciSlots: slotsUpTo(3),
  pciCards: [],
};

/** Puts cards, named as for `--pci`, in the next free slots. */
export function withPciCards(network: NetworkDescription, names: readonly string[]): NetworkDescription {
  const added = names.map((name) => {
    const card = PCI_CARDS.find((known) => known === name.toLowerCase());
    if (!card) throw new InputError(`--pci ${name}: there is no such card. Use ${PCI_CARDS.join(' or ')}.`);
    return card;
  });
  const pciCards = [...network.pciCards, ...added];
  if (pciCards.length > network.pciSlots.length) {
    throw new InputError(
      `--pci: ${pciCards.length} cards do not fit this board's ${network.pciSlots.length} PCI slots.`,
    );
  }
  return { ...network, pciCards };
}
