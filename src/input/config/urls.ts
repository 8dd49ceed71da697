import { InputError } from '../../model/errors';
import type { NetworkConfig } from './types';

export const REFERENCE = /\$\{\s*([A-Za-z_]\w*)\s*\}/g;

/** A network's URLs, with environment variables filled in. They often hold a key, so no error quotes one. */
export function resolveUrls(network: NetworkConfig, env: NodeJS.ProcessEnv): string[] {
  return network.urls.map((template, index) => {
    const subject = `${network.urls.length > 1 ? `URL ${index + 1}` : 'the URL'} of network ${network.name}`;
    const url = withVariables(template, env, subject);
    if (!isHttpUrl(url)) {
      throw new InputError(`${subject} is not a valid URL`, {
        why: 'It must begin with http:// or https:// and have no spaces. It is not shown, as it may hold a key.',
        next: 'Check it in the config, with any variables that it uses.',
      });
    }
    return url;
  });
}

export function withVariables(template: string, env: NodeJS.ProcessEnv, subject: string): string {
  if (template.replace(REFERENCE, '').includes('${')) {
    throw new InputError(`${subject} has a broken reference to a variable`, {
      next: `Write it as \${NAME}, with only letters, digits and underscores in the name.`,
    });
  }
  return template.replace(REFERENCE, (_, name: string) => variable(env, name, subject));
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);
}

function variable(env: NodeJS.ProcessEnv, name: string, subject: string): string {
  const value = env[name];
  if (typeof value === 'string' && value.trim() !== '') return value.trim();
  throw new InputError(`environment variable ${name} is ${typeof value === 'string' ? 'empty' : 'not set'}`, {
    why: `It is used in ${subject}.`,
    next: `Set ${name}, or give --rpc-url.`,
  });
}
