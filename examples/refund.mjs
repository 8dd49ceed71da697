// Refunds whatever is stuck in a contract.
// Usage: ETH_RPC_URL=… STUCK_FUNDS_PRIVATE_KEY=… node refund.mjs <contract>
import { connect, keySigner, planRescue, scan, send } from 'stuck-funds';

const [contract = ''] = process.argv.slice(2);
const chain = await connect(process.env.ETH_RPC_URL ?? '');
const signer = keySigner(process.env.STUCK_FUNDS_PRIVATE_KEY ?? '');

const report = await scan(chain, contract);
if (!report.complete) throw new Error(report.gaps.join('\n'));
for (const { symbol, stuck, exit } of report.contracts.flatMap(({ holdings }) => holdings)) {
  console.log(`${symbol}: ${stuck} base units stuck, way out: ${exit?.verdict}`);
}

const plan = await planRescue(chain, contract, { to: 'senders', from: signer.address });
for (const { what, why } of plan.omissions) console.log(`left: ${what}. ${why}`);

const { status } = await send(chain, plan, { signer });
console.log(status);
process.exitCode = status === 'done' ? 0 : 1;
