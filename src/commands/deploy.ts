import { ParamType } from 'ethers';
import { checksum } from '../model/address';
import { EXIT, InputError } from '../model/errors';
import { argumentsOf, requireShipped, type Shipped, shippedContracts, usageOf } from '../plan/catalog';
import { planDeploy } from '../plan/deploy';
import { paragraph } from '../report/style';
import type { Context } from './shared/context';
import type { WriteOptions } from './shared/sending';
import { parseValue } from './shared/values';
import { runWrite } from './shared/write';

interface Options extends WriteOptions {
  list?: boolean;
  disallow?: string[];
  immutable?: boolean;
  admin?: string;
}

function list({ terminal, options }: Context): number {
  const contracts = shippedContracts();
  const entry = (contract: Shipped): string => {
    const defaults = argumentsOf(contract).flatMap(({ name, default: value }) =>
      value === undefined ? [] : [`${name} ${value || 'none'}`],
    );
    const text = `${contract.summary}.${defaults.length > 0 ? ` Defaults: ${defaults.join(', ')}.` : ''}`;
    return `${terminal.out.paint.bold(usageOf(contract))}\n${paragraph(text, 4, terminal.out)}`;
  };
  if (options.json) {
    terminal.json(
      contracts.map((c) => ({
        name: c.name,
        summary: c.summary,
        upgradeable: c.upgradeable === true,
        arguments: argumentsOf(c),
      })),
    );
  } else
    terminal.print(
      `${contracts.map(entry).join('\n')}\n\nNumbers are whole, in base units. Each also takes --admin, --disallow and --immutable.`,
    );
  return EXIT.done;
}

function parseArguments(context: Context, contract: Shipped, typed: string[]): Promise<unknown[]> {
  const parameters = argumentsOf(contract);
  const missing = parameters.slice(typed.length).find((parameter) => parameter.default === undefined);
  if (missing || typed.length > parameters.length) {
    throw new InputError(
      missing ? `${contract.name} needs its ${missing.name}` : `${contract.name} is given too many arguments`,
      {
        next: `Use: stuck-funds deploy ${usageOf(contract)}`,
      },
    );
  }
  return Promise.all(
    parameters.map(({ name, type, default: value = '' }, at) =>
      parseValue(context, ParamType.from(type), typed[at] ?? value, name),
    ),
  );
}

export async function run(
  context: Context,
  [name, typed]: [string | undefined, string[]],
  options: Options,
): Promise<number> {
  if (options.list) return list(context);
  if (name === undefined)
    throw new InputError('no contract is named', { next: 'See the names: stuck-funds deploy --list' });
  const contract = requireShipped(name);
  const request = {
    contract,
    arguments: await parseArguments(context, contract, typed),
    admin: await context.optionalAddress(options.admin, '--admin'),
    disallow: await context.tokens(options.disallow, '--disallow'),
    immutable: options.immutable === true,
  };
  return runWrite(context, options, {
    intent: ['deploy', { ...request, contract: contract.name }],
    plan: (planning) => planDeploy(planning.at, { ...planning, ...request }),
    conclude({ results }) {
      const created = results.at(-1)?.created;
      return { json: { name: contract.name, address: created ? checksum(created) : null } };
    },
  });
}
