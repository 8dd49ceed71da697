import { namesByAddress } from '../../input/config/names';
import type { ScanReport } from '../../model/reports/report';
import type { Context } from './context';

/** Gives each contract the name that the config has for it. */
export function nameContracts({ config, network }: Context, report: ScanReport): ScanReport {
  const names = namesByAddress(config, network);
  const contracts = report.contracts.map((contract) => {
    const name = names.get(contract.address);
    return name === undefined ? contract : { name, ...contract };
  });
  return { ...report, contracts };
}
