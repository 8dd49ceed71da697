/** Mulberry32. It returns a function that draws a whole number below its argument. */
export function randomness(seed) {
  let state = seed;
  return (below) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % below;
  };
}

/** Plays the seeds from 1 up, and returns the messages of the first that throw. */
export async function failuresOf(play, seeds, most) {
  const messages = [];
  for (let seed = 1; seed <= seeds && messages.length < most; seed += 1)
    await play(seed).catch((error) => messages.push(error.message));
  return messages;
}
