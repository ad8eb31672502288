export const cutSets = { draw: () => null };
