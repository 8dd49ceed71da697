import { z } from 'zod';

/**
 * Like `z.array`, but it stops at the first bad item: a report on each of a million would fill the
 * heap.
 */
export function arrayOf<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> {
  return z.custom<unknown[]>(Array.isArray).transform((values, context) => {
    const items: z.output<Item>[] = [];
    for (const value of values) {
      const { data, error } = item.safeParse(value);
      if (error) {
        const { path = [], message } = error.issues[0] ?? {};
        context.issues.push({
          code: 'custom',
          path: [items.length, ...path],
          message,
          input: value,
        });
        return z.NEVER;
      }
      items.push(data);
    }
    return items;
  });
}
