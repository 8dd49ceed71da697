// No one is paid twice, everyone is paid once everything is answered, and the cache changes
// nothing.
import { expect, it } from 'vitest';
import { bundled } from '../support/without-rule';
import { failure, RULES } from './play-model';

it('holds through the readers, on a node that may have lost old blocks', async () => {
  expect(await failure(await bundled(RULES), { readers: true })).toBeNull();
});
