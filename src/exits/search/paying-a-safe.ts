// An exit that sends the coin to a fixed Safe may give it too little gas, unless the Safe is warm.
import { contractsAmong } from '../../chain/contracts-among';
import { accessListFor, warmingRead } from '../../chain/warm-safe';
import { type ExitSubject, isOpen, STRANGER } from '../exit';
import { letIn } from './let-in';
import type { Search } from './search';

const PAYEES_ASKED = 8;

export async function searchPayingSafes(search: Search, subjects: ExitSubject[]): Promise<void> {
  const { at, around } = search;
  const coin = subjects.find(({ asset }) => asset.token === null);
  if (!coin) return;
  const contracts = (await contractsAmong(at, around.payees)).slice(0, PAYEES_ASKED);
  const lists = await Promise.all(contracts.map((contract) => accessListFor(at, contract)));
  const safes = contracts.filter((_, place) => lists[place]);
  if (safes.length === 0) return;
  const idle = search.idle.get(coin) ?? [];
  const byStranger = idle.filter(([attempt]) => isOpen(attempt));
  const attempts = [...letIn(idle), ...byStranger].map(([attempt]) => attempt);
  const warm = search.after({
    setup: safes.map((safe) => ({ from: STRANGER, ...warmingRead(safe), value: 0n })),
  });
  await warm.prove([[coin, attempts.filter(({ little, to }) => !little && !to)]]);
  search.record(coin, warm.found.get(coin) ?? []);
}
