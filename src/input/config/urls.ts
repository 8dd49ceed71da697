import { InputError } from '../../model/errors';
import type { NetworkConfig } from './types';
import { VARIABLE_REFERENCE, type Variables } from './variables';

/**
 * A network's URLs, with environment variables filled in. They often hold a key, so no error quotes
 * one.
 */
export function resolveUrls(network: NetworkConfig, variables: Variables): string[] {
  return network.urls.map((template, index) => {
    const whichUrl = network.urls.length > 1 ? `URL ${index + 1}` : 'the URL';
    const subject = `${whichUrl} of network ${network.name}`;
    const url = withVariables(template, variables, subject);
    if (!isHttpUrl(url)) {
      throw new InputError(`${subject} is not a valid URL`, {
        why: 'It must begin with http:// or https:// and have no spaces. It is not shown, as it may hold a key.',
        next: 'Check it in the config, with any variables that it uses.',
      });
    }
    return url;
  });
}

export function withVariables(template: string, variables: Variables, subject: string): string {
  if (template.replace(VARIABLE_REFERENCE, '').includes('${')) {
    throw new InputError(`${subject} has a broken reference to a variable`, {
      next: `Write it as \${NAME}, with only letters, digits and underscores in the name.`,
    });
  }
  return template.replace(VARIABLE_REFERENCE, (_, name: string) =>
    requireVariable(variables, name, subject),
  );
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);
}

function requireVariable(variables: Variables, name: string, subject: string): string {
  const value = variables(name);
  if (value && !value.includes('${')) return value;
  // A value that still has a reference in it is waiting for that other variable.
  const references = [...(value ?? '').matchAll(VARIABLE_REFERENCE)];
  const missing = references[0]?.[1] ?? name;
  throw new InputError(`environment variable ${missing} is ${value === '' ? 'empty' : 'not set'}`, {
    why: `It is used in ${subject}.`,
    next: `Set ${missing}, in the environment or in a .env file beside the config. Or give --rpc-url.`,
  });
}
